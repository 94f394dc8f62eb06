"""Workers that are killed, stopped, and raced against each other."""

import random
import signal
import time

from errors import raises
from flow import AGENTS, HALVES
from flux_vm import Fleet, FluxVMException
from waiting import SCALE, wait_until
from workers import freeze, thaw

LEASE = 0.05


def test_workers_killed_at_random_moments(flow):
    chance, kills, with_mail = random.Random(1), 50 * SCALE, 0
    shares, workers = HALVES, flow.start(lease=LEASE)
    for number in range(kills):
        # Now and then both die and the agents are dealt again, so that neighbours are parted.
        victims = [0, 1] if number % 3 == 2 else [chance.randrange(2)]
        for victim in victims:
            time.sleep(chance.uniform(0, 0.01))
            assert not workers[victim].has_answered()
            workers[victim].kill()
            assert workers[victim].process.returncode == -signal.SIGKILL
        with_mail += flow.has_mail(AGENTS)
        if len(victims) == 2:
            dealt, cut = chance.sample(AGENTS, len(AGENTS)), chance.randrange(3, 8)
            shares = [dealt[:cut], dealt[cut:]]
        for victim in victims:
            workers[victim] = flow.host(shares[victim], lease=LEASE)
        flow.advance(workers)
    assert with_mail > kills / 2
    flow.finish(workers)


def test_a_stopped_worker_that_was_taken_over_commits_nothing(flow):
    chance = random.Random(2)
    sleeper, other = flow.start(lease=LEASE)
    for _ in range(8 * SCALE):
        time.sleep(chance.uniform(0, 0.01))
        freeze(sleeper.process)
        heir = flow.host(HALVES[0], lease=LEASE)
        flow.advance([heir, other])
        thaw(sleeper.process)
        with raises("LEASE_LOST", "no longer runs agents 10, 21, 22, 23, 24"):
            sleeper.answer()
        assert sleeper.do("ids") == []
        sleeper.do("close")
        sleeper.kill()
        sleeper = heir
    flow.finish([sleeper, other])


def test_a_stopped_worker_runs_on_with_the_agents_that_were_not_taken(flow):
    sleeper, other = flow.start(lease=LEASE)
    workers, kept = [sleeper, other], list(HALVES[0])
    while len(kept) > 1:
        freeze(sleeper.process)
        taken = kept.pop()
        workers.append(flow.host([taken], lease=LEASE))
        thaw(sleeper.process)
        with raises("LEASE_LOST", f"no longer runs agent {taken};"):
            sleeper.answer()
        assert sleeper.do("ids") == kept
        sleeper.begin("run")
        flow.advance(workers)
    flow.finish(workers)


def test_a_stopped_worker_that_nobody_took_over_carries_on(flow):
    workers = flow.start(lease=LEASE)
    for sleeper in workers * 4 * SCALE:
        freeze(sleeper.process)
        wait_until(lambda it=sleeper: flow.lease(it)[0] < 0, "the lease has lapsed")
        thaw(sleeper.process)
        flow.advance(workers)
    flow.finish(workers)


def test_one_of_two_racers_resumes_an_agent(flow):
    contested, *rest = HALVES[0]
    others = [flow.host(rest), flow.host(HALVES[1])]
    # Their leases outlast the test, so a second winner is a fault.
    racers, wins = [flow.worker(lease=3600) for _ in range(2)], [0, 0]
    for number in range(100 * SCALE):
        with Fleet(**flow.options, lease=0.001) as former:
            # Every other race is for a lease that has lapsed, and not for a free agent.
            if number % 2:
                former.resume(contested)
                time.sleep(0.003)
            moment = time.time() + 0.002
            for racer in racers if number % 4 < 2 else reversed(racers):
                racer.begin("resume", contested, moment)
            refusals = [refusal_of(racer) for racer in racers]
        assert refusals.count(None) == 1
        won = refusals.index(None)
        assert refusals[1 - won].error_code == FluxVMException.BUSY
        assert f":{racers[won].process.pid}," in str(refusals[1 - won])
        wins[won] += 1
        racers[won].do("step")
        racers[won].do("rejoin")
    assert min(wins) > 0
    flow.finish([*others, flow.host([contested])])


def refusal_of(racer):
    try:
        racer.answer()
    except FluxVMException as error:
        return error
    return None


def test_two_workers_that_keep_taking_agents_from_each_other(flow):
    other = flow.host(HALVES[1])
    rivals = [flow.worker(lease=0.001) for _ in range(2)]
    before = flow.records()
    for rival in rivals:
        rival.begin("fight", HALVES[0], 40 * SCALE)
    # Whoever first loses that many times stops, which leaves the other with no rival.
    while not (done := [rival for rival in rivals if rival.has_answered(0.01)]):
        flow.advance([other])
    done[0].answer()
    assert flow.records() != before
    for rival in rivals:
        rival.kill()
    flow.finish([other, flow.host(HALVES[0])])
