import pytest

from flux_vm import Fleet, FluxVM, Program
from flux_vm._native import ENGINES
from redis_server import running_server


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param


@pytest.fixture
def loaded(engine):
    """Makes a VM from source. A test that uses this runs on each engine."""

    def make(source, **options):
        vm = FluxVM(engine=engine, **options)
        vm.load(Program.from_source(source))
        return vm

    return make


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
