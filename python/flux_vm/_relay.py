"""A run on a thread of its own, whose bound functions are called by the task that awaits it.

The thread is no executor's, because a run that waits would keep the executor's other work, and
other runs, waiting too. It is a daemon, so that a guest cannot keep Python from exiting.
"""

import asyncio
import inspect
import os
import queue
import sys
import threading
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar, cast

from ._native import FluxVMException

T = TypeVar("T")

# Seconds between a waiting thread's looks at whether the loop has closed, which nothing announces.
LOOK_INTERVAL = 0.25
# The most seconds for which a task that can no longer await blocks until the run has ended.
LAST_WAIT = 1.0
# The reply to a call that has failed, or will never be made.
NO_REPLY = object()


class Stop(Exception):
    """Ends the native run. It is this run's alone, whereas interrupt() could reach the next."""


class Call(NamedTuple):
    function: Callable[..., object]
    arguments: tuple[object, ...]


class Relay:
    """Passes calls from one run's thread to its task, and replies back."""

    def __init__(self) -> None:
        self.loop = asyncio.get_running_loop()
        self.process = os.getpid()
        # None follows the last call. An asyncio.Queue would raise if freed after its loop closed.
        self.calls: deque[Call | None] = deque()
        self.has_calls = asyncio.Event()
        self.replies: queue.SimpleQueue[object] = queue.SimpleQueue()
        self.has_begun = threading.Event()
        self.is_stopping = False
        self.result: object = None
        self.error: BaseException | None = None

    # The task's side

    async def serve(self, run: Callable[..., T], arguments: tuple[object, ...]) -> T:
        thread = threading.Thread(
            target=self.work, args=(run, arguments), name="flux-vm-run", daemon=True
        )
        try:
            try:
                thread.start()
            except RuntimeError as refusal:
                message = f"Cannot start a thread: {refusal}"
                raise FluxVMException(FluxVMException.LIMIT_EXCEEDED, message) from None
            # Until the run has the VM, another task's interrupt() would be lost, and its run could
            # get in first. This takes one slice at most, for which the run holds the GIL anyway.
            self.has_begun.wait()
            await self.make_calls()
            if self.error is not None:
                raise self.error
            return cast("T", self.result)
        finally:
            self.is_stopping = True
            self.replies.put(NO_REPLY)
            # The collector may close an abandoned coroutine on any thread, and during shutdown.
            if thread.is_alive() and thread is not threading.current_thread():
                thread.join(0 if sys.is_finalizing() else LAST_WAIT)
            # The error's traceback refers to this object, and a cycle would keep the VM alive.
            self.error = None

    async def make_calls(self) -> None:
        """Return once the run has ended, however often the task is cancelled meanwhile."""
        while True:
            if os.getpid() != self.process:
                message = "The run is busy in the parent process: a fork does not copy its thread"
                raise FluxVMException(FluxVMException.BUSY, message)
            try:
                await self.has_calls.wait()
            except asyncio.CancelledError as cancellation:
                self.fail(cancellation)
                continue
            call = self.calls.popleft()
            if not self.calls:
                self.has_calls.clear()
            if call is None:
                return
            try:
                # Even after a cancellation, because the guest has sent the message already.
                reply = call.function(*call.arguments)
                if inspect.isawaitable(reply):
                    reply = await self.wait_for(reply)
            except GeneratorExit:
                raise
            except BaseException as error:
                self.fail(error)
                reply = NO_REPLY
            self.replies.put(reply)

    async def wait_for(self, awaitable: Awaitable[T]) -> T:
        """Await it in a task of its own, so that it cannot hide a cancellation from this one."""
        task = asyncio.ensure_future(awaitable, loop=self.loop)
        if self.is_stopping:
            self.loop.call_soon(task.cancel)
        while not task.done():
            try:
                await asyncio.wait([task])
            except asyncio.CancelledError as cancellation:
                self.fail(cancellation)
                task.cancel()
        try:
            return task.result()
        finally:
            # The task's error refers to this frame, and a cycle would keep the VM alive.
            del task, awaitable

    def fail(self, error: BaseException) -> None:
        """Stop the run. Of several errors the first is raised, but a cancellation or an exit goes
        before any Exception, which a caller might catch and then carry on."""
        self.is_stopping = True
        if self.error is None:
            self.error = error
        elif isinstance(error, Exception):
            self.error.__cause__ = self.error.__cause__ or error
        elif isinstance(self.error, Exception):
            error.__cause__, self.error = self.error, error
        elif not isinstance(error, asyncio.CancelledError):
            self.error = error

    def receive(self, call: Call | None) -> None:
        self.calls.append(call)
        self.has_calls.set()

    def finish(self, result: object, error: BaseException | None) -> None:
        self.result = result
        if error is not None:
            self.fail(error)
        self.receive(None)

    # The thread's side

    def work(self, run: Callable[..., object], arguments: tuple[object, ...]) -> None:
        with suppress(Stop):
            try:
                result = run(self, *arguments)
            except Stop:
                self.post(self.finish, None, None)
            except BaseException as error:
                self.post(self.finish, None, error)
            else:
                self.post(self.finish, result, None)

    def post(self, callback: Callable[..., None], *arguments: object) -> None:
        self.release_loop()
        try:
            self.loop.call_soon_threadsafe(callback, *arguments)
        except RuntimeError:
            # The loop is closed.
            raise Stop from None

    # What the native run calls

    def release_loop(self) -> None:
        if not self.has_begun.is_set():
            self.has_begun.set()

    def poll(self) -> None:
        if not self.has_begun.is_set():
            # Waiting for the loop's next turn lets it start other runs before this takes a CPU.
            self.call(lambda: None, ())
        if self.is_stopping or self.loop.is_closed():
            raise Stop

    def call(self, function: Callable[..., object], arguments: tuple[object, ...]) -> object:
        self.post(self.receive, Call(function, arguments))
        while not self.loop.is_closed():
            with suppress(queue.Empty):
                if (reply := self.replies.get(timeout=LOOK_INTERVAL)) is NO_REPLY:
                    break
                return reply
        raise Stop
