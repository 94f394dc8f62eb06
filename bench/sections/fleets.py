"""Messages among agents, beside Erlang's, and agents that compute on two threads."""

from collections.abc import Iterator

from harness.measure import Job, best
from harness.report import at_least, at_most, below, number, table, verdicts
from harness.section import Options
from harness.system import BUILD, python

NEEDS = ["build-erlang"]

HOPS = 5_000_000
NUMBERS = 1_000_000
ERLANG = "Erlang: a ring of 1,000"
RING = "A ring of 1,000"
LARGE_RING = "A ring of 10,000"
CROWD = "A ring of 1,000 among 100,000 agents"
FULL = "A receive that passes over 1,000 messages"
FULLER = "A receive that passes over 10,000 messages"


def run(options: Options) -> Iterator[str]:
    def fleet(*arguments: str | int) -> Job:
        return Job([*python("fleet"), *arguments], 0)

    erlang = ["erl", "-noshell", "+S", "1", "-pa", str(BUILD), "-s", "ring", "main"]
    jobs = {
        ERLANG: Job([*erlang, "-s", "init", "stop"], 0),
        RING: fleet("ring", 1000, 1000, HOPS),
        LARGE_RING: fleet("ring", 10_000, 10_000, HOPS),
        CROWD: fleet("ring", 1000, 100_000, HOPS),
        FULL: fleet("picky", 1000, HOPS // 5),
        FULLER: fleet("picky", 10_000, HOPS // 5),
    }
    figures = best(jobs, options.repeat)
    time = {name: found[0] for name, found in figures.items()}
    yield table(["One thread", "ns a message"], ([n, number(t * 1e9)] for n, t in time.items()))

    work = {
        "One thread": fleet("compute", 1, 8, NUMBERS),
        "Two threads": fleet("compute", 2, 8, NUMBERS),
        "Two processes, with half of the work each": fleet("apart", 2, 8, NUMBERS),
    }
    spent = {name: found[0] for name, found in best(work, options.repeat).items()}
    alone, shared, _ = spent.values()
    rows = ([name, number(seconds * 1e3)] for name, seconds in spent.items())
    yield table(["Eight agents that compute", "Milliseconds"], rows)

    yield verdicts(
        [
            at_least("Messages a second, against Erlang", time[ERLANG] / time[RING], 2),
            at_least("Speed on two threads, against one", alone / shared, 1.7),
            below("Peak memory with 100,000 agents", figures[CROWD][1] / 2**20, 1024, " MiB"),
            at_most("A ring among 100,000 agents, against alone", time[CROWD] / time[RING], 1.2),
            at_most("Ten times the agents", time[LARGE_RING] / time[RING], 2),
            at_most("A mailbox ten times as full", time[FULLER] / time[FULL], 2),
        ]
    )
