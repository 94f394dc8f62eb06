"""The async methods of FluxVM and Fleet. They are written in Python so that they are real
coroutine functions, which inspect, unittest.mock and web frameworks recognise."""

from __future__ import annotations

from . import _native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine, Sequence
    from typing import SupportsFloat, SupportsIndex, TypeVar

    _T = TypeVar("_T")


def _on_own_thread(run: Callable[..., _T], *arguments: object) -> Coroutine[object, None, _T]:
    # Importing asyncio would take many times as long as all the rest of the package.
    from ._relay import Relay

    return Relay().serve(run, arguments)


class FluxVM:
    async def run_async(
        self, max_cycles: SupportsIndex | None = None, timeout: SupportsFloat | None = None
    ) -> None:
        """As run, on a thread of its own, so that asyncio's event loop stays free.

        Bound functions are called on the loop, and what they return is awaited if it
        can be. Cancelling stops the guest; a later run resumes.
        """
        await _on_own_thread(_native.run_vm, self, max_cycles, timeout)

    async def call_async(
        self,
        entry: str | SupportsIndex,
        args: Sequence[SupportsIndex] = (),
        max_cycles: SupportsIndex | None = None,
        timeout: SupportsFloat | None = None,
    ) -> int:
        """As call, in the manner of run_async."""
        return await _on_own_thread(_native.call_vm, self, entry, args, max_cycles, timeout)


class Fleet:
    async def run_async(
        self,
        max_cycles: SupportsIndex | None = None,
        timeout: SupportsFloat | None = None,
        idle_timeout: SupportsFloat | None = None,
    ) -> _native._Report:
        """As run, on a thread of its own, so that asyncio's event loop stays free.

        Bound functions are called on the loop, and what they return is awaited if it
        can be. Cancelling stops the agents; a later run resumes.
        """
        return await _on_own_thread(_native.run_fleet, self, max_cycles, timeout, idle_timeout)

    async def ask_async(
        self,
        id: SupportsIndex,
        value: SupportsIndex,
        timeout: SupportsFloat | None = None,
        max_cycles: SupportsIndex | None = None,
    ) -> int:
        """As ask, in the manner of run_async. Until it ends, another run or ask raises BUSY."""
        return await _on_own_thread(_native.ask_fleet, self, id, value, timeout, max_cycles)


def add_async_methods() -> None:
    """Give the native classes the methods of their namesakes here, unless they have them."""
    for source, target in [(FluxVM, _native.FluxVM), (Fleet, _native.Fleet)]:
        for name, method in vars(source).items():
            if name.endswith("_async") and name not in vars(target):
                # Like the native methods they show none, since these name types that are not
                # imported, which would make typing.get_type_hints fail.
                method.__annotations__ = {}
                method.__module__ = target.__module__
                setattr(target, name, method)
