"""A fleet whose messages, asks and delegations flow until the test ends them, so that no fault can
come too late. The number of rounds that it reached then fixes every total.

It has two lanes, which cross between two workers in opposite directions. In each round, a lane's
source streams to its sink, asks its adder, delegates to its helper, and asks its gate whether to
go on. The gates also tally the test's own messages, which shows if the whole fleet went back.
"""

from contextlib import ExitStack

from flux_vm import Fleet, FluxVMException, Program
from tally import TALLY, digest, expected, fold, total_of
from waiting import PATIENCE, wait_until
from workers import Worker

LANES = [range(10, 15), range(20, 25)]
AGENTS = [*LANES[0], *LANES[1]]
HALVES = [[LANES[0][0], *LANES[1][1:]], [LANES[1][0], *LANES[0][1:]]]
# A burst is more than the most that may be unread, so every round meets back-pressure.
MAILBOX_SIZE, BURST = 8, 20
CLIENT, ROUNDS = 99, 4


def programs(source, sink, adder, helper, gate):
    yield Program.from_source(f"""
    round:  IInc R{ROUNDS}, 1
            IMov R3, {BURST}
    stream: IDec R2, 1
            ASend {sink}, R2
            IDec R3, 1
            JumpIf R3, stream
            ADelegate {helper}, work
            IMov R0, R{ROUNDS}
            AAsk {adder}, R0
            {fold("R0")}
            ARecv {helper}, R0
            {fold("R0")}
            AAsk {gate}, R0
            JumpIfNot R0, round
            ASend {sink}, R3; ASend {adder}, R3; ASend {helper}, R3
            Halt
    work:   INeg RV, R{ROUNDS}
            Halt
    """)
    yield TALLY
    yield TALLY
    yield Program.from_source(f"ATrust {source}, 128; ARecv {source}, R0; Halt")
    yield Program.from_source(f"""
            IMov R3, {CLIENT}
    serve:  ARecv any, R0
            ICmpEq R2, TP, R3
            JumpIf R2, client
            ATell TP, R5
            JumpIfNot R5, serve
            Halt
    client: {fold("R0")}
            ICmpEq R5, R0, R6
            Jump serve
    """)


class Flow(ExitStack):
    """`server` is the node that has the fleet's keys."""

    def __init__(self, server, url=None, name="flow"):
        super().__init__()
        self.server, self.name, self.delivered = server, name, []
        self.options = {"url": url or server.url, "name": name, "mailbox_size": MAILBOX_SIZE}
        self.client = Fleet(**self.options)
        with Fleet(**self.options) as fleet:
            for lane in LANES:
                for agent, program in zip(lane, programs(*lane), strict=True):
                    fleet.spawn(agent, program, memory_size=1024)

    def key(self, name):
        return f"flux:{{{self.name}}}:{name}"

    def worker(self, **options):
        worker = Worker(**self.options | options)
        self.callback(worker.kill)
        return worker

    def host(self, agents, **options):
        worker = self.worker(**options)
        worker.do("take", agents)
        worker.begin("run")
        return worker

    def start(self, **options):
        workers = [self.host(agents, **options) for agents in HALVES]
        self.advance(workers)
        return workers

    def lease(self, worker):
        """The milliseconds that are left of it, and the number of its last commit."""
        for lease in self.server.say("HVALS", self.key("leases")):
            expiry, commits, label = lease.decode().split(" ", 2)
            if label.endswith(f":{worker.process.pid}"):
                seconds, microseconds = map(int, self.server.say("TIME"))
                return int(expiry) - seconds * 1000 - microseconds // 1000, int(commits)
        return None

    def records(self):
        return self.server.say("HMGET", self.key("records"), *(lane[2] for lane in LANES))

    def advance(self, workers):
        """Delivers a message, and waits until each adder has been asked again."""
        self.deliver(len(self.delivered) + 1)
        before = self.records()

        def has_advanced():
            for worker in workers:
                assert not worker.has_answered(), f"a run ended early: {worker.answer()}"
            return all(old != new for old, new in zip(before, self.records(), strict=True))

        wait_until(has_advanced, "both lanes have moved")

    def has_mail(self, agents):
        return self.server.say("EXISTS", *(self.key(f"inbox:{agent}") for agent in agents)) > 0

    def deliver(self, value):
        for *_, gate in LANES:
            wait_until(lambda gate=gate: self._offer(gate, value), "the gate has room")
        self.delivered.append(value)

    def _offer(self, gate, value):
        try:
            self.client.deliver(gate, CLIENT, value)
        except FluxVMException as error:
            if error.error_code != FluxVMException.MAILBOX_FULL:
                raise
            return False
        return True

    def finish(self, workers):
        """Shows that it still flows, ends it, and checks every total."""
        self.advance(workers)
        self.deliver(0)
        self.client.close()
        for worker in workers:
            assert worker.answer() == {}
        for worker in workers:
            worker.do("close")
        with Fleet(**self.options) as fleet:
            vms = {agent: fleet.resume(agent) for agent in AGENTS}
            report = fleet.run(idle_timeout=0, timeout=PATIENCE)
            assert (report["halted"], report["dropped"], report["set_aside"]) == (AGENTS, 0, 0)
            for lane in LANES:
                self._check(*(vms[agent] for agent in lane))
        # A repeat that came after its receiver had halted would be here.
        assert self.server.say("KEYS", self.key("unread:*")) == []

    def _check(self, source, sink, adder, helper, gate):
        rounds = range(1, source.get_gp(ROUNDS) + 1)
        assert total_of(sink) == expected(range(-1, -len(rounds) * BURST - 1, -1))
        assert total_of(adder) == expected(rounds)
        answers, answer = [], 0
        for number in rounds:
            answer = digest([answer, number])
            answers += [answer, -number]
        assert total_of(source) == expected(answers)
        # Three instructions of its own, and two of each copy.
        assert helper.stats()["cycles_used"] == 3 + 2 * len(rounds)
        assert total_of(gate) == expected(self.delivered)
