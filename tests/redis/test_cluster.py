"""Fleets on a cluster of three primaries."""

import pytest

from cluster import Cluster
from flow import HALVES
from waiting import SCALE, wait_until


@pytest.fixture
def cluster(start_server):
    return Cluster(start_server)


def refusals(node):
    return int(node.info()["total_error_replies"])


def test_fleets_on_every_shard_joined_at_any_node(cluster, make_flow):
    nodes, flows = cluster.nodes, []
    for index, home in enumerate(nodes):
        flow = make_flow(home, url=nodes[index - 1].url, name=cluster.name_on(home))
        urls = [home.url, nodes[index - 2].url]
        flows.append((flow, [flow.host(it, url=url) for it, url in zip(HALVES, urls, strict=True)]))
    for flow, workers in flows * 3:
        flow.advance(workers)
    for flow, workers in flows:
        flow.finish(workers)
        assert "errorstat_MOVED" in flow.server.info()
        assert set(flow.server.say("KEYS", "*")) == set(flow.server.say("KEYS", flow.key("*")))


def test_a_slot_that_moves_in_mid_flow(cluster, make_flow):
    name = cluster.name_on(cluster.nodes[0])
    flow = make_flow(cluster.nodes[0], name=name)
    workers = flow.start()
    for number in range(1, 3 * SCALE + 1):
        source, target = flow.server, cluster.nodes[number % 3]
        before = refusals(source)
        for moved, _ in enumerate(cluster.move(cluster.slot_of(name), source, target)):
            # So that the workers meet a fleet that is partly here and partly there.
            if moved in (1, 4):
                wait_until(lambda it=source, least=before: refusals(it) > least, "one is refused")
                before = refusals(source)
        assert source.say("KEYS", "*") == []
        flow.server = target
        flow.advance(workers)
    flow.finish(workers)


def test_a_failover_to_a_replica(cluster, make_flow):
    primary = cluster.nodes[0]
    replica = cluster.add_replica(primary)
    flow = make_flow(primary, url=cluster.nodes[1].url, name=cluster.name_on(primary))
    workers = flow.start(url=primary.url)
    # Nothing is lost only if the replica is not behind.
    primary.say("CLIENT", "PAUSE", 3_600_000, "WRITE")
    wait_until(
        lambda: replica.info()["master_repl_offset"] == primary.info()["master_repl_offset"],
        "the replica has caught up",
    )
    primary.kill()
    replica.say("CLUSTER", "FAILOVER", "TAKEOVER")
    flow.server = replica
    flow.finish(workers)
