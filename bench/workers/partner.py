"""The second process of a piece of work."""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from harness.measure import BenchError
from harness.server import PATIENCE


@contextmanager
def partner(work: Callable[[Callable[[], None]], object]) -> Iterator[None]:
    """Runs `work(say_ready)` in a child, from before the block until its end."""
    context = multiprocessing.get_context("fork")
    ready = context.Event()
    child = context.Process(target=work, args=[ready.set])
    child.start()
    try:
        if not ready.wait(PATIENCE):
            raise BenchError("the second process did not start")
        yield
    finally:
        child.kill()
        child.join()
