"""Three primaries, and what an operator does to them."""

from itertools import combinations, count

from servers import HOST
from waiting import wait_until

SHARES = [(0, 5460), (5461, 10922), (10923, 16383)]
SETTINGS = {
    "cluster_enabled": "yes",
    "cluster_port": "{bus}",
    # So that a loaded machine causes no failover of its own.
    "cluster_node_timeout": 60_000,
    "repl_diskless_sync_delay": 0,
}


def id_of(node):
    return node.say("CLUSTER", "MYID")


def introduce(nodes):
    for node, other in combinations(nodes, 2):
        node.say("CLUSTER", "MEET", HOST, other.port, other.bus)
    ids = [id_of(node) for node in nodes]
    wait_until(
        lambda: all(it in node.say("CLUSTER", "NODES") for node in nodes for it in ids),
        "the nodes know each other",
    )


class Cluster:
    def __init__(self, start_server):
        self.start_node = lambda: start_server(**SETTINGS)
        self.nodes = [self.start_node() for _ in SHARES]
        for epoch, (node, share) in enumerate(zip(self.nodes, SHARES, strict=True), 1):
            node.say("CLUSTER", "ADDSLOTSRANGE", *share)
            node.say("CLUSTER", "SET-CONFIG-EPOCH", epoch)
        introduce(self.nodes)
        wait_until(
            lambda: all(it.info("CLUSTER", "INFO")["cluster_state"] == "ok" for it in self.nodes),
            "the cluster is up",
        )

    def slot_of(self, name):
        return self.nodes[0].say("CLUSTER", "KEYSLOT", name)

    def name_on(self, node):
        """A fleet's name whose slot that node began with."""
        first, last = SHARES[self.nodes.index(node)]
        names = (f"fleet-{number}" for number in count())
        return next(name for name in names if first <= self.slot_of(name) <= last)

    def move(self, slot, source, target):
        """Yields before each key goes, and after the last."""
        target.say("CLUSTER", "SETSLOT", slot, "IMPORTING", id_of(source))
        source.say("CLUSTER", "SETSLOT", slot, "MIGRATING", id_of(target))
        yield
        while keys := source.say("CLUSTER", "GETKEYSINSLOT", slot, 1):
            source.say("MIGRATE", HOST, target.port, keys[0], 0, 60_000)
            yield
        for node in [target, source, *self.nodes]:
            node.say("CLUSTER", "SETSLOT", slot, "NODE", id_of(target))

    def add_replica(self, primary):
        replica = self.start_node()
        introduce([replica, *self.nodes])
        replica.say("CLUSTER", "REPLICATE", id_of(primary))
        wait_until(lambda: replica.info()["master_link_status"] == "up", "the replica has synced")
        return replica
