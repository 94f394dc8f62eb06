"""Passwords and ACL users, over TCP."""

import traceback
from urllib.parse import quote

import pytest

from errors import raises
from flow import HALVES
from flux_vm import Fleet
from tally import TALLY, digest, expected, total_of
from waiting import PATIENCE

# Every form of it, quoted or not, has the mark.
MARK = "swordfish"
PASSWORD = f"{MARK}/?#@:% é"
# Those that docs/redis.md lists.
RIGHTS = ["~flux:{flow}:*", "+@read", "+@write", "+eval", "+evalsha", "+time"]


@pytest.fixture
def server(start_server):
    server = start_server(requirepass=PASSWORD)
    server.say("ACL", "SETUSER", "worker", "on", f">{PASSWORD}", *RIGHTS)
    return server


def url_of(server, user="", password=PASSWORD):
    return f"redis://{user}:{quote(password, safe='')}@{server.place}"


def assert_discreet(error):
    # Without the traceback, whose lines are the test's own.
    assert MARK not in "".join([repr(error), *traceback.format_exception(None, error, None)])


@pytest.mark.parametrize("user", ["", "worker"])
def test_a_flow_logs_in_again_on_each_connection(server, make_flow, user):
    flow = make_flow(server, url=url_of(server, user))
    assert MARK not in repr(flow.client)
    workers = flow.start()
    for _ in range(5):
        assert server.say("CLIENT", "KILL", "USER", user or "default") >= 3
        flow.advance(workers)
    flow.finish(workers)


@pytest.mark.parametrize(
    ("user", "password"), [("", MARK), ("worker", MARK), ("nobody", PASSWORD), ("worker", "")]
)
def test_a_wrong_user_or_password(server, user, password):
    with raises("SERVER_ERROR", "refused the user name or the password") as caught:
        Fleet(url=url_of(server, user, password), name="flow")
    assert_discreet(caught.value)


def test_no_password(server):
    with raises("SERVER_ERROR", "needs a password"):
        Fleet(url=server.url, name="flow")


def test_a_password_that_the_server_does_not_want(start_server):
    with raises("SERVER_ERROR", "without any password configured") as caught:
        Fleet(url=url_of(start_server()), name="flow")
    assert_discreet(caught.value)


def test_a_user_cannot_join_another_fleet(server):
    with raises("SERVER_ERROR", "NOPERM") as caught:
        Fleet(url=url_of(server, "worker"), name="other")
    assert_discreet(caught.value)


@pytest.mark.parametrize(
    ("change", "repair", "match"),
    [
        (["resetpass", ">other"], [f">{PASSWORD}"], "refused the user name or the password"),
        # A commit needs these after its first write, which a script could not take back.
        (["-xadd"], ["+xadd"], "NOPERM"),
        (["-xtrim"], ["+xtrim"], "NOPERM"),
    ],
)
def test_rights_that_are_withdrawn_in_mid_flow(server, make_flow, change, repair, match):
    flow = make_flow(server, url=url_of(server))
    workers = [flow.host(HALVES[0], url=url_of(server, "worker")), flow.host(HALVES[1])]
    flow.advance(workers)
    server.say("ACL", "SETUSER", "worker", *change)
    server.say("CLIENT", "KILL", "USER", "worker")
    with raises("SERVER_ERROR", match) as caught:
        workers[0].answer()
    assert_discreet(caught.value)
    server.say("ACL", "SETUSER", "worker", *repair)
    workers[0].begin("run")
    flow.finish(workers)


def test_another_database(server):
    with Fleet(url=f"{url_of(server)}/3", name="flow") as fleet:
        vm = fleet.spawn(1, TALLY)
        for count in range(1, 4):
            assert server.say("CLIENT", "KILL", "TYPE", "normal") >= 1
            assert fleet.ask(1, count, timeout=PATIENCE) == digest(range(1, count + 1))
        assert total_of(vm) == expected([1, 2, 3])
    assert list(server.info("INFO", "keyspace")) == ["db3"]
