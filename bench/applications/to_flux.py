"""Emits a program as FLUX assembly, as a simple compiler would: no inlining and no optimiser.

The first two arguments go in A0 and A1, and the others on the stack. FP points at the lowest slot
of the frame, since offsets are unsigned, and TP at the global arrays, which follow the code.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .expressions import Array, Binary, Constant, Element, Expression, Unary, Variable
from .language import ENTRY, Assign, Block, Call, DoWhile, Function, If, Program, Return, Switch
from .registers import ARGUMENTS, CALLEE_SAVED, allocate

DATA = "data"
"""The label at the end of the code."""

_SCRATCH = ("R0", "R1", "RV", "F0", "F1", "F2", "F3")
_GLOBALS = Variable("globals")

_UNARY = {"~": "INot", "abs": "IAbs", "float": "IToF", "int": "FToI"}
_BINARY = {
    "+": "Add",
    "-": "Sub",
    "*": "Mul",
    "/": "Div",
    "%": "Mod",
    "&": "And",
    "|": "Or",
    "^": "Xor",
    "<<": "Shl",
    ">>": "ShrU",
    "==": "CmpEq",
    "!=": "CmpNe",
    "<": "CmpLt",
    "<=": "CmpLe",
    ">": "CmpGt",
    ">=": "CmpGe",
}
_DIRECTIVES = {1: ".byte", 2: ".half", 4: ".word"}

# The bytes of each instruction that does not take 4.
_SIZES = {
    **dict.fromkeys(("IConst", "FConst"), 6),
    **dict.fromkeys((f"{op}{bits}" for op in ("Load", "Store") for bits in (8, 16, 32)), 5),
    **dict.fromkeys(("LoadAddr", "FLoad", "FStore"), 5),
    **dict.fromkeys(("IMov", "FMov", "Push", "Pop"), 3),
    "CallIndirect": 2,
    "Ret": 1,
}


@dataclass(eq=False)
class _Label(Expression):
    name: str


def _address(element: Element) -> tuple[Expression, str]:
    """An element's address, as what must be computed and the offset from that."""
    array = element.array
    offset = f"{array.name} - {DATA}"
    index = element.index
    match index:
        case Constant(int(number)):
            return _GLOBALS, f"{offset} + {number * array.width}"
        case Binary("+", base, Constant(int(number))) if number >= 0:
            index, offset = base, f"{offset} + {number * array.width}"
    return (index if array.width == 1 else index << array.width // 2) + _GLOBALS, offset


def _first(free: Sequence[str], value: Expression) -> str:
    return next(register for register in free if register.startswith("F") == value.is_float)


def _without(free: Sequence[str], taken: str) -> list[str]:
    return [register for register in free if register != taken]


class _Emitter:
    """Emits one function. `free` is always the scratch registers that hold nothing."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.allocation = allocate(function)
        self.registers = {**self.allocation.registers, _GLOBALS: "TP"}
        self.saved = [r for r in CALLEE_SAVED if r in self.registers.values()]
        self.frame = 4 * len(self.allocation.slots)
        self.lines = [f"{function.name}:"]
        self.tables: list[str] = []
        self.labels = 0
        self.size = 0
        self.enter()
        self.block(function.body)
        self.lines += self.tables

    def emit(self, mnemonic: str, *operands: object) -> None:
        self.lines.append(f"  {mnemonic} {', '.join(map(str, operands))}".rstrip())
        self.size += _SIZES.get(mnemonic, 4)

    def label(self) -> str:
        self.labels += 1
        return f"{self.function.name}.{self.labels}"

    def enter(self) -> None:
        pushed = [*self.saved, "FP"] if self.frame else self.saved
        for register in pushed:
            self.emit("Push", register)
        if self.frame:
            self.emit("StackAlloc", "FP", self.frame)
        for parameter, register in zip(self.function.parameters, ARGUMENTS, strict=False):
            self.keep(parameter, register)
        for number, parameter in enumerate(self.function.parameters[len(ARGUMENTS) :]):
            register = self.registers.get(parameter, "R0")
            self.emit("Load32", register, f"[SP + {self.frame + 4 * (len(pushed) + 1 + number)}]")
            self.keep(parameter, register)

    def leave(self) -> None:
        if self.frame:
            self.emit("LoadAddr", "SP", f"[FP + {self.frame}]")
            self.emit("Pop", "FP")
        for register in reversed(self.saved):
            self.emit("Pop", register)
        self.emit("Ret")

    def keep(self, variable: Variable, register: str) -> None:
        if variable not in self.registers:
            slot = f"[FP + {self.allocation.slots[variable]}]"
            self.emit("FStore" if variable.is_float else "Store32", register, slot)
        elif self.registers[variable] != register:
            self.emit("IMov", self.registers[variable], register)

    def need(self, value: Expression) -> int:
        """How many scratch registers it takes to compute a value."""
        match value:
            case Variable() if value in self.registers:
                return 0
            case Element():
                return max(1, self.need(_address(value)[0]))
            case Unary(_, operand):
                return max(1, self.need(operand))
            case Binary(_, left, right):
                low, high = sorted((self.need(left), self.need(right)))
                return max(high, low + 1)
        return 1

    def pair(self, left: Expression, right: Expression, free: Sequence[str]) -> tuple[str, str]:
        """Computes the harder value first, and keeps it on the stack if registers run out."""
        left_need, right_need = self.need(left), self.need(right)
        if left_need < right_need:
            second, first = self.pair(right, left, free)
            return first, second
        first = self.value(left, free)
        rest = _without(free, first)
        if left.is_float or first not in free or right_need <= sum(r[0] != "F" for r in rest):
            return first, self.value(right, rest)
        self.emit("Push", first)
        second = self.value(right, free)
        first = _first(_without(free, second), left)
        self.emit("Pop", first)
        return first, second

    def value(self, value: Expression, free: Sequence[str] = _SCRATCH, into: str = "") -> str:
        """Gives the register that holds the value. Only the last instruction writes `into`."""
        kind = "F" if value.is_float else "I"
        if isinstance(value, Variable) and value in self.registers:
            if into not in ("", self.registers[value]):
                self.emit(f"{kind}Mov", into, self.registers[value])
            return into or self.registers[value]
        into = into or _first(free, value)
        match value:
            case Constant(number):
                self.emit(f"{kind}Const", into, number)
            case _Label(name):
                self.emit("IConst", into, name)
            case Variable():
                slot = f"[FP + {self.allocation.slots[value]}]"
                self.emit("FLoad" if value.is_float else "Load32", into, slot)
            case Element(array):
                base, offset = _address(value)
                self.emit(f"Load{8 * array.width}", into, f"[{self.value(base, free)} + {offset}]")
            case Unary(operator, operand):
                self.emit(_UNARY[operator], into, self.value(operand, free))
            case Binary("+", left, Constant(int(number))) if 0 <= number < 1 << 15:
                if (source := self.value(left, free)) == into:
                    self.emit("IInc", into, number)
                else:
                    self.emit("LoadAddr", into, f"[{source} + {number}]")
            case Binary("-", Variable() as left, Constant(int(number))) if (
                self.registers.get(left) == into and 0 <= number < 1 << 15
            ):
                self.emit("IDec", into, number)
            case Binary(operator, left, right):
                mnemonic = ("F" if left.is_float else "I") + _BINARY[operator]
                self.emit(mnemonic, into, *self.pair(left, right, free))
        return into

    def branch(self, condition: Expression, target: str, *, when: bool) -> None:
        match condition:
            case Binary("==" | "!=" as operator, left, Constant(int(0))):
                self.branch(left, target, when=when == (operator == "!="))
            case _:
                self.emit("JumpIf" if when else "JumpIfNot", self.value(condition), target)

    def assign(self, target: Variable | Element, value: Expression) -> None:
        if isinstance(target, Variable):
            self.keep(target, self.value(value, into=self.registers.get(target, "")))
        else:
            address, offset = _address(target)
            source, base = self.pair(value, address, _SCRATCH)
            self.emit(f"Store{8 * target.array.width}", source, f"[{base} + {offset}]")

    def pass_in_registers(self, arguments: Sequence[Expression], free: Sequence[str]) -> None:
        if len(arguments) == 2 and "A0" in map(self.registers.get, arguments[1].variables()):
            self.emit("Push", self.value(arguments[0], free))
            self.value(arguments[1], free, "A1")
            self.emit("Pop", "A0")
        else:
            for argument, register in zip(arguments, ARGUMENTS, strict=False):
                self.value(argument, free, register)

    def call(self, call: Call) -> None:
        saved = self.allocation.saved_around.get(id(call), [])
        for register in saved:
            self.emit("Push", register)
        in_registers, on_stack = call.arguments[: len(ARGUMENTS)], call.arguments[len(ARGUMENTS) :]
        for argument in reversed(on_stack):
            self.emit("Push", self.value(argument))
        if isinstance(call.callee, str):
            self.pass_in_registers(in_registers, _SCRATCH)
            self.emit("Call", call.callee)
        else:
            address = self.value(call.callee)
            self.pass_in_registers(in_registers, _without(_SCRATCH, address))
            self.emit("CallIndirect", address)
        if on_stack:
            self.emit("IInc", "SP", 4 * len(on_stack))
        for register in reversed(saved):
            self.emit("Pop", register)
        if call.target:
            self.keep(call.target, "RV")

    def choose(self, statement: If) -> None:
        otherwise, end = self.label(), self.label()
        self.branch(statement.condition, otherwise if statement.otherwise else end, when=False)
        self.block(statement.then)
        if statement.otherwise:
            self.emit("Jump", end)
            self.lines.append(f"{otherwise}:")
            self.block(statement.otherwise)
        self.lines.append(f"{end}:")

    def switch(self, statement: Switch) -> None:
        """There is no indirect jump, so `Ret` takes the address of the case from the stack."""
        table, end = self.label(), self.label()
        labels = [self.label() for _ in statement.cases]
        self.tables += ["  .align 4", f"{table}:", *(f"  .word {label}" for label in labels)]
        self.size += 4 * len(labels)
        self.branch(statement.selector < len(labels), end, when=False)
        entry = self.value((statement.selector << 2) + _Label(table))
        self.emit("Load32", entry, f"[{entry}]")
        self.emit("Push", entry)
        self.emit("Ret")
        for label, case in zip(labels, statement.cases, strict=True):
            self.lines.append(f"{label}:")
            self.block(case)
            self.emit("Jump", end)
        self.lines.append(f"{end}:")

    def block(self, block: Block) -> None:
        for statement in block:
            match statement:
                case Assign(target, value):
                    self.assign(target, value)
                case Call():
                    self.call(statement)
                case If():
                    self.choose(statement)
                case DoWhile(condition, body):
                    start = self.label()
                    self.lines.append(f"{start}:")
                    self.block(body)
                    self.branch(condition, start, when=True)
                case Switch():
                    self.switch(statement)
                case Return(value):
                    self.value(value, into="RV")
                    self.leave()


def code_size(function: Function) -> int:
    """A function's bytes, if all its jumps and calls are short."""
    return _Emitter(function).size


def _array(array: Array) -> Iterator[str]:
    yield from ("  .align 16", f"{array.name}:")
    if not any(array.values):
        yield f"  .zero {array.width * len(array.values)}"
        return
    for start in range(0, len(array.values), 16):
        values = ", ".join(map(str, array.values[start : start + 16]))
        yield f"  {_DIRECTIVES[array.width]} {values}"


def to_flux(program: Program) -> str:
    lines = [f"  IConst TP, {DATA}", f"  Call {ENTRY}", "  Halt"]
    for function in program.functions:
        lines += _Emitter(function).lines
    lines += ["  .align 64", f"{DATA}:"]
    for array in program.arrays:
        lines += _array(array)
    return "\n".join(lines) + "\n"
