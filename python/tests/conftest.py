import pytest

from flux_vm import FluxVM, Program
from flux_vm._native import ENGINES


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
