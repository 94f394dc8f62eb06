"""TLS, with certificates that the tests make."""

import random
import subprocess
from urllib.parse import urlencode

import pytest

from errors import raises
from flux_vm import Fleet
from servers import HOST, tool
from tally import TALLY, digest, expected, total_of
from waiting import PATIENCE

PASSWORD = "swordfish"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    # The system's own settings would make an authority of every certificate.
    (folder / "empty.cnf").write_text("[req]\ndistinguished_name = name\n[name]\n")

    def issue(name, extension, authority=None):
        command = "req -x509 -config empty.cnf -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        command += f" -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem"
        command += f" -addext {extension}"
        if authority:
            command += f" -CA {authority}.pem -CAkey {authority}.key"
        subprocess.run([tool("openssl"), *command.split()], cwd=folder, check=True)

    issue("authority", "basicConstraints=critical,CA:TRUE")
    issue("rival", "basicConstraints=critical,CA:TRUE")
    issue("server", f"subjectAltName=IP:{HOST}", "authority")
    issue("misnamed", "subjectAltName=DNS:elsewhere.invalid", "authority")
    issue("client", "extendedKeyUsage=clientAuth", "authority")
    issue("stranger", "extendedKeyUsage=clientAuth", "rival")
    return folder


@pytest.fixture
def start_tls(start_server, files):
    return lambda certificate="server", clients="no": start_server(
        port=0,
        tls_port="{port}",
        tls_cert_file=files / f"{certificate}.pem",
        tls_key_file=files / f"{certificate}.key",
        tls_ca_cert_file=files / "authority.pem",
        tls_auth_clients=clients,
        requirepass=PASSWORD,
    )


@pytest.fixture
def url_of(files):
    def url_of(server, authority="authority", client=None):
        options = {"ssl_ca_certs": files / f"{authority}.pem"} if authority else {}
        if client:
            options["ssl_certfile"] = files / f"{client}.pem"
            options["ssl_keyfile"] = files / f"{client}.key"
        return f"rediss://:{PASSWORD}@{server.place}?{urlencode(options)}"

    return url_of


def assert_refused(server, url, match):
    with raises("SERVER_ERROR", f"Redis server at {server.place} .*{match}") as caught:
        Fleet(url=url, name="tls")
    assert PASSWORD not in repr(caught.value)
    assert server.say("KEYS", "*") == []


@pytest.mark.parametrize("client", [None, "client"])
def test_a_flow_whose_connections_are_dropped(start_tls, url_of, make_flow, client):
    server = start_tls(clients="yes" if client else "no")
    flow = make_flow(server, url=url_of(server, client=client))
    workers = flow.start()
    for _ in range(5):
        assert server.say("CLIENT", "KILL", "TYPE", "normal") >= 3
        flow.advance(workers)
    flow.finish(workers)


def test_a_large_snapshot(start_tls, url_of):
    url, data = url_of(start_tls()), random.Random(7).randbytes(8 << 20)
    with Fleet(url=url, name="large") as fleet:
        fleet.spawn(1, TALLY, memory_size=4096 + len(data)).write_memory(4096, data)
        assert fleet.ask(1, 1, timeout=PATIENCE) == 1
    with Fleet(url=url, name="large") as fleet:
        vm = fleet.resume(1)
        assert fleet.ask(1, 2, timeout=PATIENCE) == digest([1, 2])
        is_intact = vm.read_memory(4096, len(data)) == data
        assert (is_intact, total_of(vm)) == (True, expected([1, 2]))


@pytest.mark.parametrize("authority", ["rival", None])
def test_a_wrong_authority(start_tls, url_of, authority):
    server = start_tls()
    assert_refused(server, url_of(server, authority), "TLS handshake.*UnknownIssuer")


def test_a_wrong_name(start_tls, url_of):
    server = start_tls("misnamed")
    assert_refused(server, url_of(server), "TLS handshake.*not valid for name")


@pytest.mark.parametrize("client", [None, "stranger"])
def test_a_missing_or_wrong_client_certificate(start_tls, url_of, client):
    server = start_tls(clients="yes")
    # The server's alert races with the reset that follows it.
    assert_refused(server, url_of(server, client=client), "(TLS handshake|cannot be reached)")


def test_tls_to_a_plain_port(server, url_of):
    assert_refused(server, url_of(server), "(TLS|cannot be reached)")


def test_plain_text_to_a_tls_port(start_tls):
    server = start_tls()
    assert_refused(server, f"redis://:{PASSWORD}@{server.place}", "cannot be reached")
