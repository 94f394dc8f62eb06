"""The statements, functions and programs of the small language, and how to build them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

from .expressions import Array, Element, Expression, Operand, Variable, expression

ENTRY = "run"
"""The function of each program that takes the number of rounds and returns the checksum."""


@dataclass
class Assign:
    target: Variable | Element
    value: Expression


@dataclass
class Call:
    """A call is a statement, so that C cannot choose another order of evaluation."""

    target: Variable | None
    callee: str | Element
    arguments: Sequence[Expression]


@dataclass
class If:
    condition: Expression
    then: Block = field(default_factory=list)
    otherwise: Block = field(default_factory=list)


@dataclass
class DoWhile:
    condition: Expression
    body: Block = field(default_factory=list)


@dataclass
class Switch:
    """The cases count from 0, and the selector is never negative."""

    selector: Variable
    cases: list[Block] = field(default_factory=list)


@dataclass
class Return:
    value: Expression


Statement: TypeAlias = Assign | Call | If | DoWhile | Switch | Return
Block: TypeAlias = list[Statement]


class Function:
    """Takes and returns integers. A variable may be used only in the block that makes it."""

    def __init__(self, name: str, parameters: int, *, may_inline: bool = True) -> None:
        self.name = name
        self.may_inline = may_inline
        self.parameters = [Variable(f"p{n}") for n in range(parameters)]
        self.locals: list[Variable] = []
        self.body: Block = []
        self._block = self.body

    def _variable(self, *, is_float: bool = False) -> Variable:
        self.locals.append(Variable(f"v{len(self.locals)}", is_float))
        return self.locals[-1]

    @contextmanager
    def _inside(self, block: Block) -> Iterator[None]:
        outer, self._block = self._block, block
        yield
        self._block = outer

    def let(self, value: Operand) -> Variable:
        variable = self._variable(is_float=expression(value).is_float)
        self.set(variable, value)
        return variable

    def set(self, target: Variable | Element, value: Operand) -> None:
        self._block.append(Assign(target, expression(value)))

    def call(self, callee: str | Element, *arguments: Operand) -> Variable:
        result = self._variable()
        self.call_into(result, callee, *arguments)
        return result

    def call_into(
        self, target: Variable | None, callee: str | Element, *arguments: Operand
    ) -> None:
        self._block.append(Call(target, callee, [expression(value) for value in arguments]))

    def give(self, value: Operand) -> None:
        self._block.append(Return(expression(value)))

    @contextmanager
    def when(self, condition: Expression) -> Iterator[None]:
        statement = If(condition)
        self._block.append(statement)
        with self._inside(statement.then):
            yield

    @contextmanager
    def otherwise(self) -> Iterator[None]:
        statement = self._block[-1]
        if not isinstance(statement, If):
            raise TypeError(f"`otherwise` follows no `when` in {self.name}")
        with self._inside(statement.otherwise):
            yield

    @contextmanager
    def do_while(self, condition: Expression) -> Iterator[None]:
        statement = DoWhile(condition)
        self._block.append(statement)
        with self._inside(statement.body):
            yield

    @contextmanager
    def loop(self, condition: Expression) -> Iterator[None]:
        with self.when(condition), self.do_while(condition):
            yield

    @contextmanager
    def count(self, start: Operand, stop: Operand, step: int = 1) -> Iterator[Variable]:
        index = self.let(start)
        is_entered = isinstance(start, int) and isinstance(stop, int) and start < stop
        with (self.do_while if is_entered else self.loop)(index < stop):
            yield index
            self.set(index, index + step)

    def switch(self, selector: Variable, cases: int) -> Iterator[int]:
        """What is written in each turn of a `for` over this becomes that case."""
        statement = Switch(selector, [[] for _ in range(cases)])
        self._block.append(statement)
        for number, block in enumerate(statement.cases):
            with self._inside(block):
                yield number


@dataclass
class Program:
    functions: list[Function] = field(default_factory=list)
    arrays: list[Array] = field(default_factory=list)

    def function(self, name: str, parameters: int, *, may_inline: bool = True) -> Function:
        self.functions.append(Function(name, parameters, may_inline=may_inline))
        return self.functions[-1]

    def array(self, name: str, width: int, values: Sequence[int] | Sequence[str]) -> Array:
        self.arrays.append(Array(name, width, values))
        return self.arrays[-1]
