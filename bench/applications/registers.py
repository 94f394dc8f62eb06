"""Gives each variable of a function one register or one stack slot, for its whole life."""

from dataclasses import dataclass, field

from .expressions import Expression, Variable
from .language import Assign, Block, Call, DoWhile, Function, If, Return, Switch

ARGUMENTS = ("A0", "A1")
CALLER_SAVED = ("R2", "R3", *ARGUMENTS)
CALLEE_SAVED = ("R4", "R5", "R6", "R7")
FLOATS = tuple(f"F{number}" for number in range(4, 16))

_LOOP_WEIGHT = 4


@dataclass
class _Life:
    """From the number of the statement that makes a variable to the last one that needs it."""

    start: int
    end: int
    uses: int = 0

    def overlaps(self, other: "_Life") -> bool:
        return self.start < other.end and other.start < self.end


class _Survey:
    """Numbers a function's statements, and counts what is in a loop several times."""

    def __init__(self, function: Function) -> None:
        self.lives = {parameter: _Life(-1, 0) for parameter in function.parameters}
        self.calls: list[tuple[Call, int, int]] = []
        self._position = 0
        self._block(function.body, 1)

    def _note(self, weight: int, *values: Expression | str | None) -> None:
        self._position += 1
        for value in values:
            for variable in value.variables() if isinstance(value, Expression) else ():
                life = self.lives.setdefault(variable, _Life(self._position, self._position))
                life.end = self._position
                life.uses += weight

    def _block(self, block: Block, weight: int) -> None:
        for statement in block:
            match statement:
                case Assign(target, value):
                    self._note(weight, target, value)
                case Call(result, callee, arguments):
                    self._note(weight, result, callee, *arguments)
                    self.calls.append((statement, self._position, weight))
                case If(condition, then, otherwise):
                    self._note(weight, condition)
                    self._block([*then, *otherwise], weight)
                case DoWhile(condition, body):
                    before = self._position
                    self._block(body, weight * _LOOP_WEIGHT)
                    self._note(weight * _LOOP_WEIGHT, condition)
                    for life in self.lives.values():
                        if life.start <= before < life.end:
                            life.end = self._position
                case Switch(selector, cases):
                    self._note(weight * len(cases), selector)
                    for case in cases:
                        self._block(case, weight)
                case Return(value):
                    self._note(weight, value)


@dataclass
class Allocation:
    registers: dict[Variable, str] = field(default_factory=dict)
    slots: dict[Variable, int] = field(default_factory=dict)
    """Offsets from FP."""
    saved_around: dict[int, list[str]] = field(default_factory=dict)
    """The registers that the caller pushes, by the `id` of the call."""


def allocate(function: Function) -> Allocation:
    """The variables that are used most choose first."""
    survey = _Survey(function)
    allocation = Allocation()
    holders: dict[str, list[_Life]] = {}
    arrivals = dict(zip(function.parameters, ARGUMENTS, strict=False))
    for variable, life in sorted(survey.lives.items(), key=lambda item: -item[1].uses):
        crossed = [
            (call, weight)
            for call, position, weight in survey.calls
            if life.start < position < life.end and call.target is not variable
        ]
        cheap = list(CALLER_SAVED)
        if variable in function.parameters:
            # A parameter that moved into another's register could overwrite it on entry.
            cheap = [
                r for r in reversed(cheap) if r == arrivals.get(variable) or r not in ARGUMENTS
            ]
        if variable.is_float:
            choices = [] if crossed else list(FLOATS)
        elif not crossed:
            choices = [*cheap, *CALLEE_SAVED]
        elif 2 * sum(weight for _, weight in crossed) < life.uses:
            choices = [*CALLEE_SAVED, *cheap]
        else:
            choices = list(CALLEE_SAVED)

        free = (r for r in choices if not any(map(life.overlaps, holders.get(r, ()))))
        if register := next(free, None):
            allocation.registers[variable] = register
            holders.setdefault(register, []).append(life)
            for call, _ in crossed if register in CALLER_SAVED else ():
                allocation.saved_around.setdefault(id(call), []).append(register)
        else:
            allocation.slots[variable] = 4 * len(allocation.slots)
    return allocation
