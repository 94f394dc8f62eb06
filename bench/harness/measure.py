"""Runs each piece of work in a fresh process, checks its result, and keeps its best figures."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias, TypeVar

BENCH = Path(__file__).resolve().parent.parent

Command: TypeAlias = Sequence[str | int | Path]
Key = TypeVar("Key")


class BenchError(Exception):
    """A piece of work failed, or gave the wrong result."""


@dataclass(frozen=True)
class Job:
    """A command that prints `expected` and then its figures, of which lower is better."""

    command: Command
    expected: int


def output_of(command: Command) -> str:
    # The work that names no engine must get the one that users get.
    environment = {name: value for name, value in os.environ.items() if name != "FLUX_VM_ENGINE"}
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, cwd=BENCH, env=environment, stdout=subprocess.PIPE, text=True)
    except OSError as error:
        raise BenchError(f"cannot start {words[0]}: {error.strerror}") from error
    if done.returncode:
        raise BenchError(f"exit status {done.returncode} from {shlex.join(words)}\n{done.stdout}")
    return done.stdout


def result_of(command: Command) -> int:
    """What a command that is trusted gives, for others to be checked against."""
    return int(output_of(command).split()[0])


def trusted(command: Command) -> tuple[int, list[float]]:
    """The result and the figures of a command that others are checked against."""
    result, *figures = output_of(command).split()
    return int(result), [float(word) for word in figures]


def figures_of(job: Job) -> list[float]:
    output = output_of(job.command).strip()
    words = output.split()
    if len(words) < 2 or words[0] != str(job.expected):
        command = shlex.join(map(str, job.command))
        raise BenchError(f"expected {job.expected} and figures, not {output!r}, from {command}")
    return [float(word) for word in words[1:]]


def best(jobs: Mapping[Key, Job], repeat: int) -> dict[Key, list[float]]:
    """The lowest of each figure of each job. The jobs take turns, so that noise falls on all."""
    rounds = [{key: figures_of(job) for key, job in jobs.items()} for _ in range(repeat)]
    return {
        key: [min(values) for values in zip(*(found[key] for found in rounds), strict=True)]
        for key in jobs
    }
