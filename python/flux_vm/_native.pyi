from collections.abc import Awaitable, Callable, Iterable, Sequence
from os import PathLike
from types import TracebackType
from typing import (
    Any,
    Literal,
    Protocol,
    SupportsFloat,
    SupportsIndex,
    TypeAlias,
    TypedDict,
    final,
    type_check_only,
)

from typing_extensions import Buffer, NotRequired, Self

from ._exception import FluxVMException as FluxVMException
from ._relay import Relay
from ._state import VMState as VMState

__all__ = [
    "ENGINES",
    "Assembler",
    "Constraint",
    "Disassembler",
    "Fleet",
    "FluxVM",
    "FluxVMException",
    "Loader",
    "Program",
    "VMState",
    "__version__",
    "ask_fleet",
    "call_vm",
    "run_command",
    "run_fleet",
    "run_vm",
    "standard_error",
]

# NumPy's arrays are buffers, but its types say so only from Python 3.12.
@type_check_only
class _Array(Protocol):
    @property
    def __array_interface__(self) -> object: ...

_Buffer: TypeAlias = Buffer | _Array
_Path: TypeAlias = str | bytes | PathLike[str] | PathLike[bytes]
_MessageKind: TypeAlias = Literal["send", "tell", "ask", "delegate", "broadcast", "publish"]
_Reply: TypeAlias = SupportsIndex | Awaitable[SupportsIndex | None] | None
_StateName: TypeAlias = Literal["running", "halted", "panicked", "yielded"]

@type_check_only
class _Regs(TypedDict):
    GP: list[int]
    FP: list[float]
    PC: int
    SP: int
    FP_REG: int
    FLAGS: int
    STATE: _StateName

@type_check_only
class _Stats(TypedDict):
    cycles_used: int
    instructions: int
    state: _StateName
    pc: int
    sp: int
    memory_size: int

@type_check_only
class _Message(TypedDict):
    to: int | None
    kind: _MessageKind
    value: int

@type_check_only
class _Wait(TypedDict):
    kind: Literal["recv", "ask", "send"]
    agent: int | None

@type_check_only
class _Report(TypedDict):
    halted: list[int]
    faulted: dict[int, FluxVMException]
    waiting: dict[int, _Wait]
    deadlocks: list[list[int]]
    dropped: int
    set_aside: NotRequired[int]

@type_check_only
class _TracedMessage(TypedDict):
    sender: int
    to: int
    kind: _MessageKind
    value: int
    dropped: bool

@type_check_only
class _Step(TypedDict):
    pc: int
    cycle: int
    line: int | None
    instruction: str

@type_check_only
class _Warning(TypedDict):
    line: int | None
    column: int | None
    message: str

@type_check_only
class _Verdict(TypedDict):
    ok: bool
    trapped: bool
    value: int | None
    reason: NotRequired[str]
    line: NotRequired[int]

# Lists or NumPy arrays, which cannot be named here because NumPy is optional.
@type_check_only
class _Verdicts(TypedDict):
    ok: Any
    value: NotRequired[Any]

# What `dict` takes for a mapping, such as a DataFrame or a TypedDict.
@type_check_only
class _ByName(Protocol):
    def keys(self) -> Iterable[Any]: ...
    def __getitem__(self, name: str, /) -> object: ...

_Inputs: TypeAlias = list[Any] | tuple[object, ...] | _ByName

@type_check_only
class _ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...

@type_check_only
class _ArrowArray(Protocol):
    def __arrow_c_array__(self) -> object: ...

_Columns: TypeAlias = _Inputs | _ArrowStream | _ArrowArray

__version__: str
ENGINES: tuple[str, ...]

def run_command(arguments: Sequence[str]) -> int: ...
def standard_error(factory: str, argument: object) -> FluxVMException: ...
def run_vm(relay: Relay, vm: FluxVM, max_cycles: object, timeout: object) -> None: ...
def call_vm(
    relay: Relay, vm: FluxVM, entry: object, args: object, max_cycles: object, timeout: object
) -> int: ...
def run_fleet(
    relay: Relay, fleet: Fleet, max_cycles: object, timeout: object, idle_timeout: object
) -> _Report: ...
def ask_fleet(
    relay: Relay, fleet: Fleet, id: object, value: object, timeout: object, max_cycles: object
) -> int: ...

@final
class FluxVM:
    def __new__(cls, memory_size: SupportsIndex = 65536, engine: str | None = None) -> Self: ...
    def load(self, bytecode: _Buffer | Program) -> None: ...
    def reset(self) -> None: ...
    def run(
        self, max_cycles: SupportsIndex | None = None, timeout: SupportsFloat | None = None
    ) -> None: ...
    async def run_async(
        self, max_cycles: SupportsIndex | None = None, timeout: SupportsFloat | None = None
    ) -> None: ...
    def step(self) -> None: ...
    def call(
        self,
        entry: str | SupportsIndex,
        args: Sequence[SupportsIndex] | _Array = (),
        max_cycles: SupportsIndex | None = None,
        timeout: SupportsFloat | None = None,
    ) -> int: ...
    async def call_async(
        self,
        entry: str | SupportsIndex,
        args: Sequence[SupportsIndex] | _Array = (),
        max_cycles: SupportsIndex | None = None,
        timeout: SupportsFloat | None = None,
    ) -> int: ...
    def halt(self) -> None: ...
    def interrupt(self) -> None: ...
    def get_state(self) -> VMState: ...
    def get_engine(self) -> str: ...
    def get_gp(self, reg: SupportsIndex) -> int: ...
    def set_gp(self, reg: SupportsIndex, value: SupportsIndex) -> None: ...
    def get_fp(self, reg: SupportsIndex) -> float: ...
    def set_fp(self, reg: SupportsIndex, value: SupportsFloat | SupportsIndex) -> None: ...
    def get_vector(self, reg: SupportsIndex) -> bytes: ...
    def set_vector(self, reg: SupportsIndex, data: _Buffer) -> None: ...
    def get_pc(self) -> int: ...
    def set_pc(self, pc: SupportsIndex) -> None: ...
    def get_sp(self) -> int: ...
    def get_flags(self) -> int: ...
    def regs(self) -> _Regs: ...
    def stats(self) -> _Stats: ...
    def mem(self, start: SupportsIndex, len: SupportsIndex) -> list[int]: ...
    def read_memory(self, address: SupportsIndex, length: SupportsIndex) -> bytes: ...
    def write_memory(self, address: SupportsIndex, data: _Buffer) -> None: ...
    def bind(self, id: SupportsIndex, fn: Callable[[int, int, FluxVM], _Reply]) -> None: ...
    def unbind(self, id: SupportsIndex) -> None: ...
    def deliver(self, sender: SupportsIndex, value: SupportsIndex) -> None: ...
    def take_messages(self) -> list[_Message]: ...
    def waiting_on(self) -> _Wait | None: ...
    def snapshot(self) -> bytes: ...
    def restore(self, data: _Buffer) -> None: ...
    @staticmethod
    def from_snapshot(
        data: _Buffer, max_memory: SupportsIndex | None = None, engine: str | None = None
    ) -> FluxVM: ...
    def add_breakpoint(self, place: str | SupportsIndex) -> int: ...
    def remove_breakpoint(self, place: str | SupportsIndex) -> bool: ...
    def get_breakpoints(self) -> list[int]: ...
    def set_trace(self, fn: Callable[[_Step, FluxVM], object] | None) -> None: ...
    def __copy__(self) -> Self: ...
    def __deepcopy__(self, memo: object, /) -> Self: ...

    runAsync = run_async
    callAsync = call_async
    getState = get_state
    getEngine = get_engine
    getGP = get_gp
    setGP = set_gp
    getFP = get_fp
    setFP = set_fp
    getVector = get_vector
    setVector = set_vector
    getPC = get_pc
    setPC = set_pc
    getSP = get_sp
    getFlags = get_flags
    readMemory = read_memory
    writeMemory = write_memory
    takeMessages = take_messages
    waitingOn = waiting_on
    fromSnapshot = from_snapshot
    addBreakpoint = add_breakpoint
    removeBreakpoint = remove_breakpoint
    getBreakpoints = get_breakpoints
    setTrace = set_trace

@final
class Fleet:
    def __new__(
        cls,
        mailbox_size: SupportsIndex = 1024,
        threads: SupportsIndex = 1,
        engine: str | None = None,
        *,
        url: str | None = None,
        name: str | None = None,
        lease: SupportsFloat | None = None,
    ) -> Self: ...
    def spawn(
        self,
        id: SupportsIndex,
        program: _Buffer | Program,
        memory_size: SupportsIndex = 65536,
        name: str | None = None,
    ) -> FluxVM: ...
    def resume(self, id: SupportsIndex) -> FluxVM: ...
    def bind(
        self,
        id: SupportsIndex,
        fn: Callable[[int, int, FluxVM | None], _Reply],
        name: str | None = None,
    ) -> None: ...
    def remove(self, id: SupportsIndex) -> None: ...
    def get_agent(self, id: SupportsIndex) -> FluxVM | None: ...
    def get_ids(self) -> list[int]: ...
    def deliver(self, to: SupportsIndex, sender: SupportsIndex, value: SupportsIndex) -> None: ...
    def expect(self, id: SupportsIndex, text: str) -> None: ...
    def run(
        self,
        max_cycles: SupportsIndex | None = None,
        timeout: SupportsFloat | None = None,
        idle_timeout: SupportsFloat | None = None,
    ) -> _Report: ...
    async def run_async(
        self,
        max_cycles: SupportsIndex | None = None,
        timeout: SupportsFloat | None = None,
        idle_timeout: SupportsFloat | None = None,
    ) -> _Report: ...
    def ask(
        self,
        id: SupportsIndex,
        value: SupportsIndex,
        timeout: SupportsFloat | None = None,
        max_cycles: SupportsIndex | None = None,
    ) -> int: ...
    async def ask_async(
        self,
        id: SupportsIndex,
        value: SupportsIndex,
        timeout: SupportsFloat | None = None,
        max_cycles: SupportsIndex | None = None,
    ) -> int: ...
    def close(self) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
        /,
    ) -> None: ...
    def interrupt(self) -> None: ...
    def set_trace_limit(self, limit: SupportsIndex) -> None: ...
    def get_trace(self) -> list[_TracedMessage]: ...
    def to_mermaid(self) -> str: ...
    def snapshot(self) -> bytes: ...
    def restore(self, data: _Buffer) -> None: ...
    @staticmethod
    def from_snapshot(
        data: _Buffer,
        max_memory: SupportsIndex | None = None,
        threads: SupportsIndex = 1,
        engine: str | None = None,
    ) -> Fleet: ...
    def __copy__(self) -> Self: ...
    def __deepcopy__(self, memo: object, /) -> Self: ...

    runAsync = run_async
    askAsync = ask_async
    getAgent = get_agent
    getIds = get_ids
    setTraceLimit = set_trace_limit
    getTrace = get_trace
    toMermaid = to_mermaid
    fromSnapshot = from_snapshot

@final
class Program:
    @staticmethod
    def from_source(text: str | _Buffer) -> Program: ...
    @staticmethod
    def from_bytes(data: _Buffer) -> Program: ...
    @staticmethod
    def from_file(path: _Path) -> Program: ...
    @property
    def code(self) -> bytes: ...
    @property
    def symbols(self) -> dict[str, int]: ...
    @property
    def warnings(self) -> list[_Warning]: ...
    def line_at(self, address: SupportsIndex) -> int | None: ...
    def address_of_line(self, line: SupportsIndex) -> int | None: ...
    def to_bytes(self) -> bytes: ...
    def disassemble(self) -> str: ...
    def to_source(self) -> str: ...
    def __eq__(self, value: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    def __copy__(self) -> Self: ...
    def __deepcopy__(self, memo: object, /) -> Self: ...

    fromSource = from_source
    fromBytes = from_bytes
    fromFile = from_file
    lineAt = line_at
    addressOfLine = address_of_line
    toBytes = to_bytes
    toSource = to_source

@final
class Constraint:
    @staticmethod
    def compile(source: str | _Buffer) -> Constraint: ...
    @staticmethod
    def from_bytes(data: _Buffer) -> Constraint: ...
    def check(self, inputs: _Inputs, now: SupportsIndex | None = None) -> _Verdict: ...
    def check_many(
        self, columns: _Columns, now: SupportsIndex | None = None, values: bool = False
    ) -> _Verdicts: ...
    @property
    def warnings(self) -> list[_Warning]: ...
    def inputs(self) -> dict[str, Literal["int", "bytes"]]: ...
    def max_steps(self) -> int: ...
    def max_depth(self) -> int: ...
    def to_bytes(self) -> bytes: ...
    def __copy__(self) -> Self: ...
    def __deepcopy__(self, memo: object, /) -> Self: ...

    fromBytes = from_bytes
    checkMany = check_many
    maxSteps = max_steps
    maxDepth = max_depth
    toBytes = to_bytes

@final
class Assembler:
    def __new__(cls) -> Self: ...
    @staticmethod
    def assemble(source: str | _Buffer) -> bytes: ...

@final
class Loader:
    def __new__(cls) -> Self: ...
    @staticmethod
    def load(filename: _Path) -> bytes: ...
    @staticmethod
    def from_string(data: _Buffer) -> bytes: ...
    @staticmethod
    def create(code: _Buffer) -> bytes: ...
    @staticmethod
    def validate(filename: _Path) -> bool: ...

    fromString = from_string

@final
class Disassembler:
    def __new__(cls, bytecode: _Buffer = b"") -> Self: ...
    def load(self, bytecode: _Buffer) -> None: ...
    def disassemble(self) -> str: ...
    def disassemble_one(self) -> str | None: ...
    @staticmethod
    def disassemble_string(bytecode: _Buffer) -> str: ...

    disassembleOne = disassemble_one
    disassembleString = disassemble_string
