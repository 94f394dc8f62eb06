"""WAY: loads the package twice in that way for test_package.py, uses both, and prints `done`."""

import asyncio
import gc
import importlib
import pickle
import sys
from types import SimpleNamespace
from unittest import mock


def load():
    """What `from flux_vm import *` would bind."""
    package = importlib.import_module("flux_vm")
    return SimpleNamespace(**{name: getattr(package, name) for name in package.__all__})


def modules():
    return [name for name in sys.modules if name.startswith("flux_vm")]


def patched():
    with mock.patch.dict(sys.modules):
        first = load()
        use(first, first)
    return first


def deleted():
    first = load()
    for name in modules():
        del sys.modules[name]
    return first


def reloaded():
    first = load()
    use(first, first)
    for name in sorted(modules(), reverse=True):
        importlib.reload(sys.modules[name])
    return first


def use(maker, user):
    vm = maker.FluxVM()
    vm.load(user.Program.from_source("Panic"))
    for run in (vm.run, lambda: asyncio.run(vm.runAsync())):
        vm.set_pc(0)
        try:
            run()
        except user.FluxVMException as error:
            copy = pickle.loads(pickle.dumps(error))
        else:
            raise AssertionError
        assert isinstance(copy, user.FluxVMException)
        assert copy.error_code == user.FluxVMException.PANIC
        assert repr(copy).startswith("FluxVMException(PANIC, ")
    assert isinstance(maker.FluxVMException.division_by_zero(), user.FluxVMException)
    assert vm.get_state() is pickle.loads(pickle.dumps(maker.VMState.Panicked))
    assert pickle.loads(pickle.dumps(vm)).get_state() is user.VMState.Panicked
    rule = maker.Constraint.compile(".inputs n\nISZERO")
    for item in (maker.Fleet(), maker.Program.from_bytes(b""), rule):
        assert isinstance(pickle.loads(pickle.dumps(item)), getattr(user, type(item).__name__))


copies = [globals()[sys.argv[1]](), load()]
gc.collect()
for maker in copies:
    for user in copies:
        use(maker, user)
print("done")
