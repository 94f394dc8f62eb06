import functools

import pytest

from flux_vm import Fleet
from flux_vm._native import ENGINES
from redis_server import running_server
from support import vm_of


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param


@pytest.fixture
def loaded(engine):
    """Makes a VM from source. A test that uses this runs on each engine."""
    return functools.partial(vm_of, engine=engine)


@pytest.fixture
def server():
    with running_server() as server:
        yield server


@pytest.fixture
def join(server):
    """Joins a fleet on the test's server, as another process would."""
    fleets = []

    def make(**options):
        fleets.append(Fleet(**{"url": server.url, "name": "test", **options}))
        return fleets[-1]

    yield make
    for fleet in fleets:
        fleet.close()
