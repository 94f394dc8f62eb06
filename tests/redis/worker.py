"""A process that hosts agents. It reads a command on each line, and answers each with a line."""

import json
import sys
import time

from flux_vm import Fleet, FluxVMException

options = json.loads(sys.argv[1])
fleet = Fleet(**options)


def resume(agent, moment=0):
    # Spinning, so that racers set off together.
    while time.time() < moment:
        pass
    fleet.resume(agent)


def take(agents):
    """Waits for any other's lease to lapse."""
    for agent in agents:
        while not fleet.get_agent(agent):
            try:
                fleet.resume(agent)
            except FluxVMException as error:
                if error.error_code != FluxVMException.BUSY:
                    raise
                time.sleep(0.002)


def run():
    return {agent: str(error) for agent, error in fleet.run()["faulted"].items()}


def step():
    """A run that is cut short in mid-flow."""
    try:
        fleet.run(timeout=0.003)
    except FluxVMException as error:
        if error.error_code != FluxVMException.INTERRUPTED:
            raise


def fight(agents, rounds):
    """Takes the agents whenever it can, until they were taken from it that many times."""
    losses = 0
    while losses < rounds:
        try:
            take(agents)
            step()
        except FluxVMException as error:
            if error.error_code != FluxVMException.LEASE_LOST:
                raise
            losses += 1
        # Longer than the lease, as between the runs of a host that has other work.
        time.sleep(0.003)


def ids():
    return fleet.get_ids()


def rejoin():
    global fleet
    fleet.close()
    fleet = Fleet(**options)


def close():
    fleet.close()


for line in sys.stdin:
    command, *arguments = json.loads(line)
    try:
        answer = {"value": globals()[command](*arguments)}
    except FluxVMException as error:
        answer = {"error": [error.error_code, str(error)]}
    print(json.dumps(answer), flush=True)
