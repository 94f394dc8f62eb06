"""FluxVMException. The native module imports this one, and gives the constants their values."""

from __future__ import annotations

# Importing typing would take longer than all the rest of the package.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import ClassVar, SupportsIndex


def _standard(factory: str, argument: object = None) -> FluxVMException:
    from ._native import standard_error

    return standard_error(factory, argument)


def _require(name: str, value: object, kind: type, expected: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {expected}, not {type(value).__name__}")


def _integer(name: str, value: SupportsIndex) -> int:
    number = value.__index__() if hasattr(type(value), "__index__") else value
    _require(name, number, int, "an integer")
    return int(number)


class FluxVMException(Exception):
    """A fault of the program, a spent budget, or a value that the VM refuses.

    str() gives the message. error_code is one of the class's constants. pc is the address of
    the instruction and source_line its line; each is None where it is unknown. previous
    becomes __cause__, and code is 0 unless the exception's maker gives another.
    """

    __module__ = "flux_vm"

    UNKNOWN_OPCODE: ClassVar[int]
    INVALID_FORMAT: ClassVar[int]
    DIVISION_BY_ZERO: ClassVar[int]
    STACK_OVERFLOW: ClassVar[int]
    STACK_UNDERFLOW: ClassVar[int]
    MEMORY_FAULT: ClassVar[int]
    PANIC: ClassVar[int]
    INVALID_REGISTER: ClassVar[int]
    INVALID_IMMEDIATE: ClassVar[int]
    INVALID_BYTECODE: ClassVar[int]
    CYCLE_BUDGET_EXCEEDED: ClassVar[int]
    UNKNOWN_AGENT: ClassVar[int]
    UNTRUSTED: ClassVar[int]
    PROTOCOL_VIOLATION: ClassVar[int]
    MAILBOX_FULL: ClassVar[int]
    INTERRUPTED: ClassVar[int]
    BUSY: ClassVar[int]
    WOULD_WAIT: ClassVar[int]
    INVALID_ARGUMENT: ClassVar[int]
    OUT_OF_MEMORY: ClassVar[int]
    LIMIT_EXCEEDED: ClassVar[int]
    ENGINE_UNAVAILABLE: ClassVar[int]
    INVALID_SNAPSHOT: ClassVar[int]
    SERVER_ERROR: ClassVar[int]
    LEASE_LOST: ClassVar[int]

    def __init__(
        self,
        error_code: SupportsIndex,
        message: str = "",
        code: SupportsIndex = 0,
        previous: BaseException | None = None,
    ) -> None:
        _require("message", message, str, "a str")
        super().__init__(message)
        self.error_code: int = _integer("error_code", error_code)
        self.code: int = _integer("code", code)
        self.pc: int | None = None
        self.source_line: int | None = None
        if previous is not None:
            _require("previous", previous, BaseException, "an exception or None")
            self.__cause__ = previous

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.error_code, str(self)), vars(self)

    def __repr__(self) -> str:
        # After a reload of this module, the global name is another class, with no constants.
        constants = vars(__class__).items()  # type: ignore[name-defined]
        names = (name for name, number in constants if name.isupper() and number == self.error_code)
        parts = [next(names, str(self.error_code)), repr(str(self))]
        places = {"pc": self.pc, "source_line": self.source_line}
        parts += [f"{name}={place}" for name, place in places.items() if place is not None]
        return f"{type(self).__name__}({', '.join(parts)})"

    @property
    def errorCode(self) -> int:
        """The same as error_code."""
        return self.error_code

    @property
    def sourceLine(self) -> int | None:
        """The same as source_line."""
        return self.source_line

    def get_error_code(self) -> int:
        """Return error_code."""
        return self.error_code

    @staticmethod
    def unknown_opcode(opcode: SupportsIndex) -> FluxVMException:
        """Return the standard UNKNOWN_OPCODE exception."""
        return _standard("unknown_opcode", opcode)

    @staticmethod
    def invalid_format(opcode: SupportsIndex) -> FluxVMException:
        """Return the standard INVALID_FORMAT exception."""
        return _standard("invalid_format", opcode)

    @staticmethod
    def division_by_zero() -> FluxVMException:
        """Return the standard DIVISION_BY_ZERO exception."""
        return _standard("division_by_zero")

    @staticmethod
    def stack_overflow() -> FluxVMException:
        """Return the standard STACK_OVERFLOW exception."""
        return _standard("stack_overflow")

    @staticmethod
    def stack_underflow() -> FluxVMException:
        """Return the standard STACK_UNDERFLOW exception."""
        return _standard("stack_underflow")

    @staticmethod
    def memory_fault(address: SupportsIndex) -> FluxVMException:
        """Return the standard MEMORY_FAULT exception."""
        return _standard("memory_fault", address)

    @staticmethod
    def panic(message: str = "") -> FluxVMException:
        """Return the standard PANIC exception."""
        return _standard("panic", message)

    @staticmethod
    def invalid_register(reg: SupportsIndex) -> FluxVMException:
        """Return the standard INVALID_REGISTER exception."""
        return _standard("invalid_register", reg)

    @staticmethod
    def invalid_immediate(imm: SupportsIndex) -> FluxVMException:
        """Return the standard INVALID_IMMEDIATE exception."""
        return _standard("invalid_immediate", imm)

    @staticmethod
    def invalid_bytecode(reason: str) -> FluxVMException:
        """Return the standard INVALID_BYTECODE exception."""
        return _standard("invalid_bytecode", reason)

    @staticmethod
    def cycle_budget_exceeded(budget: SupportsIndex) -> FluxVMException:
        """Return the standard CYCLE_BUDGET_EXCEEDED exception."""
        return _standard("cycle_budget_exceeded", budget)

    getErrorCode = get_error_code
    unknownOpcode = unknown_opcode
    invalidFormat = invalid_format
    divisionByZero = division_by_zero
    stackOverflow = stack_overflow
    stackUnderflow = stack_underflow
    memoryFault = memory_fault
    invalidRegister = invalid_register
    invalidImmediate = invalid_immediate
    invalidBytecode = invalid_bytecode
    cycleBudgetExceeded = cycle_budget_exceeded
