"""A run, and a fleet, that pass from Python to PHP to Node."""

import os
import sys

import pytest

from flux_vm import FluxVM, Program, VMState
from flux_vm._native import ENGINES
from support import PATIENCE, ROOT, fleet_of, output_of, refused

SUFFIX = "dylib" if sys.platform == "darwin" else "so"
EXTENSION = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / f"release/libflux_vm_php.{SUFFIX}"
PHP_COMMAND = ["php", "-n", "-d", f"extension={EXTENSION}", "-r"]
NODE_COMMAND = ["node", "-e"]
# Each leg takes a file with a snapshot, an engine and a budget, and prints the next snapshot.
PHP = r"""
use SuperInstance\FluxVM\{FluxVM, FluxVMException};
$vm = FluxVM::fromSnapshot(file_get_contents($argv[1]), 65536, $argv[2]);
try {
    $vm->run((int) $argv[3]);
} catch (FluxVMException $error) {
    echo bin2hex($vm->snapshot());
}
"""
NODE = """
const { FluxVM } = require('./node/index.cjs');
const [, path, engine, budget] = process.argv;
const vm = FluxVM.fromSnapshot(require('node:fs').readFileSync(path), 65536, engine);
vm.run(Number(budget));
console.log(vm.snapshot().toString('hex'));
"""
SOURCE = """
        IMov R4, 6
        IMov R5, 4096
round:  ARecv any, R0
        Push R0
        IMov R1, 30000
turn:   IToF F1, R1
        FSqrt F1, F1
        FAdd F0, F0, F1
        VAdd V1, V1, V0
        IAdd R0, R0, R1
        IDec R1, 1
        JumpIf R1, turn
        VDot F2, V1, V0
        FSin F3, F0
        VStore V1, [R5]
        IInc R5, 1000
        ATell 7, R0
        IDec R4, 1
        JumpIf R4, round
        Halt
"""


def leg(host, snapshot, engine, budget, directory):
    (directory / "state").write_bytes(snapshot)
    command = [*host, directory / "state", engine, str(budget)]
    return bytes.fromhex(output_of(*command, timeout=PATIENCE))


def started(engine):
    vm = FluxVM(engine=engine)
    vm.load(Program.from_source(SOURCE))
    vm.set_vector(0, bytes(range(256)))
    for sender in range(8):
        vm.deliver(sender, -sender)
    return vm


@pytest.mark.parametrize("first", range(len(ENGINES)), ids=ENGINES)
def test_three_hosts_on_three_engines_end_as_an_unbroken_run_does(first, tmp_path):
    engines = (ENGINES * 2)[first:]
    unbroken = started("reference")
    unbroken.run()
    cycles = unbroken.stats()["cycles_used"]

    vm = started(engines[0])
    with refused("CYCLE_BUDGET_EXCEEDED"):
        vm.run(cycles // 4)
    snapshot = leg([*PHP_COMMAND, PHP], vm.snapshot(), engines[1], cycles * 3 // 4, tmp_path)
    assert FluxVM.from_snapshot(snapshot).stats()["cycles_used"] == cycles * 3 // 4
    snapshot = leg([*NODE_COMMAND, NODE], snapshot, engines[2], cycles, tmp_path)

    assert snapshot == unbroken.snapshot()
    vm.restore(snapshot)
    assert (vm.get_state(), len(vm.take_messages())) == (VMState.Halted, 6)


# Each leg also binds function 9, and has two threads.
PHP_FLEET = r"""
$fleet = SuperInstance\FluxVM\Fleet::fromSnapshot(file_get_contents($argv[1]), null, 2, $argv[2]);
$fleet->bind(9, fn ($value) => $value % 1000);
$fleet->run((int) $argv[3]);
echo bin2hex($fleet->snapshot());
"""
NODE_FLEET = """
const { Fleet } = require('./node/index.cjs');
const [, path, engine, budget] = process.argv;
const fleet = Fleet.fromSnapshot(require('node:fs').readFileSync(path), null, 2, engine);
fleet.bind(9, (value) => value % 1000);
fleet.run(Number(budget));
console.log(fleet.snapshot().toString('hex'));
"""
GOSSIP = """
round:  IMov R1, {}
turn:   IAdd R0, R0, R1
        IDec R1, 1
        JumpIf R1, turn
        AAsk 9, R0
        ABroadcast R0
        ARecv any, R2
        IAdd R0, R0, R2
        Jump round
"""


def test_a_fleet_that_passes_through_three_hosts_ends_as_it_does_in_one(tmp_path):
    fleet = fleet_of(*map(GOSSIP.format, (3000, 5000, 7000)))
    fleet.bind(9, lambda value, *_: value % 1000)
    fleet.set_trace_limit(1000)
    fleet.run(50_000)
    snapshot = fleet.snapshot()
    legs = [(PHP_COMMAND, PHP_FLEET, 100_000), (NODE_COMMAND, NODE_FLEET, 150_000)]
    for (host, script, budget), engine in zip(legs, reversed(ENGINES), strict=False):
        snapshot = leg([*host, script], snapshot, engine, budget, tmp_path)
        earlier = len(fleet.get_trace())
        fleet.run(budget)
        assert len(fleet.get_trace()) > earlier
        assert snapshot == fleet.snapshot()
