"""Forking, multiprocessing and the interpreter's exit, each in a Python of its own."""

import pytest

from support import ROOT, python


def scenario(name, *arguments):
    script = ROOT / "python/tests/scenarios/processes.py"
    return python("-W", "ignore::DeprecationWarning", script, name, *arguments)


def test_a_child_carries_on_with_an_idle_vm_and_leaves_its_parent_alone(engine):
    assert scenario("fork_idle", engine) == "done\n"


@pytest.mark.parametrize("where", ["loop", "function"])
def test_a_child_finds_busy_the_vm_that_another_thread_was_running(engine, where):
    assert scenario("fork_beside_a_run", engine, where) == "done\n"


def test_a_child_finishes_the_run_whose_function_forked(engine):
    assert scenario("fork_in_a_function", engine) == "done\n"


def test_a_child_compiles_though_another_thread_was_compiling():
    assert scenario("fork_beside_the_compiler") == "done\n"


def test_a_child_uses_the_disassembler_that_another_thread_was_using():
    assert scenario("fork_beside_a_listing") == "done\n"


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_works_beside_a_running_vm(method):
    assert scenario("pool", method) == "done\n"


@pytest.mark.parametrize("where", ["loop", "function", "tracer", "compiler"])
def test_python_exits_while_a_daemon_thread_runs(engine, where):
    assert scenario("leave", engine, where) == "done\n"


def test_sigint_from_outside_ends_a_run_that_then_resumes(engine):
    assert scenario("ctrl_c", engine) == "done\n"


def test_a_child_runs_new_and_inherited_fleets_on_two_threads(engine):
    assert scenario("fork_after_a_fleet", engine) == "done\n"


@pytest.mark.parametrize("where", ["loop", "function"])
def test_python_forks_and_exits_while_a_daemon_thread_runs_a_fleet(where):
    assert scenario("leave_a_fleet", where) == "done\n"
