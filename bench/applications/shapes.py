"""Generates programs of a given size, in the shapes that compilers' output takes."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from random import Random

from .expressions import Element, Operand
from .filler import Filler, Tables
from .language import ENTRY, Function, Program
from .to_flux import code_size

_HELPERS = 4
_GROUP = 32
_PHASES = 8
_CASE_BYTES = 52


class _Generator:
    def __init__(self, size: int, seed: str) -> None:
        self.random = Random(seed)
        self.program = Program()
        self.tables = Tables.add_to(self.program, self.random)
        self.size = size
        self.room = size

    def function(self, kind: str, parameters: int = 2) -> Function:
        """Inlining would turn a program of many functions into one function in C alone."""
        name = f"{kind}{len(self.program.functions)}"
        return self.program.function(name, parameters, may_inline=False)

    def start(self, kind: str, parameters: int = 2, variables: int = 0) -> Filler:
        variables = variables or self.random.choice([3, 3, 4, 4, 4, 5, 5, 6, 7, 9])
        return Filler(self.function(kind, parameters), self.tables, self.random, variables)

    def done(self, function: Function) -> str:
        self.room -= code_size(function)
        return function.name

    def finish(self, filler: Filler) -> str:
        filler.finish()
        return self.done(filler.function)

    def call(self, filler: Filler, callee: str | Element, *more: Operand) -> None:
        filler.fold(filler.any(), filler.function.call(callee, filler.any(), filler.turn, *more))

    def helpers(self) -> list[str]:
        """Tiny functions that call nothing, for many others to call."""
        names = []
        for _ in range(_HELPERS):
            filler = self.start("helper", variables=3)
            filler.statements(self.random.randint(1, 3), nesting=1)
            names.append(self.finish(filler))
        return names

    def workers(self, helper: Callable[[Filler], str | Element]) -> Iterator[str]:
        """Ordinary functions, for as long as there is room."""
        while self.room > 0:
            filler = self.start("work")
            filler.statements(self.random.randint(2, 6))
            for _ in range(self.random.choice([0, 0, 1, 1, 2])):
                self.call(filler, helper(filler))
                filler.statements(self.random.randint(1, 3))
            yield self.finish(filler)

    def in_turn(self, callees: Sequence[str | Element], function: Function | None = None) -> str:
        """A function that passes its value through each callee."""
        function = function or self.function("group")
        value, turn = function.parameters
        for callee in callees:
            function.call_into(value, callee, value, turn)
        function.give(value)
        return self.done(function)

    def modules(self, most: int = _GROUP) -> Iterator[str]:
        """Groups of functions. Each group calls its own helpers and some that all share."""
        shared = self.helpers()
        helpers = list(shared)
        workers = self.workers(lambda _: self.random.choice(helpers))
        while group := list(islice(workers, most)):
            yield self.in_turn(group)
            if most == _GROUP and self.room > 4096:
                helpers[:] = shared + self.helpers()

    def entry(self, phases: Sequence[Sequence[str]]) -> Program:
        """Each phase has all its rounds before the next begins."""
        function = self.program.function(ENTRY, 1)
        checksum = function.let(1)
        for callees in phases:
            with function.count(0, function.parameters[0]) as turn:
                for callee in callees:
                    function.call_into(checksum, callee, checksum + turn, turn)
        function.give(checksum)
        return self.program


def _flat(generator: _Generator) -> Program:
    return generator.entry([list(generator.modules())])


def _phases(generator: _Generator) -> Program:
    modules = list(generator.modules(min(_GROUP, generator.size // 5000)))
    count = len(modules)
    bounds = [count * phase // _PHASES for phase in range(_PHASES + 1)]
    return generator.entry([modules[bounds[n] : bounds[n + 1]] for n in range(_PHASES)])


def _tree_walk(generator: _Generator) -> str:
    """A function that calls itself twice, until its third argument is 0."""
    filler = generator.start("walk", 3, variables=3)
    depth = filler.function.parameters[2]
    filler.statements(2, nesting=1)
    with filler.function.when(depth > 0):
        for _ in range(2):
            generator.call(filler, filler.function.name, depth - 1)
            filler.plain()
    return generator.finish(filler)


def _chain(generator: _Generator) -> str:
    """Up to 40 functions that each call the next. The last calls the first, twice over."""
    random = generator.random
    first = filler = generator.start("link", 3)
    for remaining in reversed(range(random.randint(8, 40))):
        depth = filler.function.parameters[2]
        filler.statements(random.randint(1, 4))
        if random.random() < 0.15:
            generator.call(filler, _tree_walk(generator), (filler.turn & 1) + 2)
        if not remaining or generator.room < 600:
            with filler.function.when(depth > 0):
                generator.call(filler, first.function.name, depth - 1)
            generator.finish(filler)
            break
        following = generator.start("link", 3)
        generator.call(filler, following.function.name, depth)
        filler.statements(random.randint(1, 3))
        generator.finish(filler)
        filler = following
    root = generator.start("root", variables=3)
    generator.call(root, first.function.name, 2)
    return generator.finish(root)


def _deep(generator: _Generator) -> Program:
    roots = []
    while generator.room > 0:
        roots.append(_chain(generator))
    return generator.entry([roots])


def _indirect(generator: _Generator) -> Program:
    """Half of the tables are called from one place in a loop, and half from many places."""
    program, random = generator.program, generator.random
    helpers = program.array("helpers", 4, generator.helpers())
    workers = generator.workers(
        lambda filler: helpers[((filler.turn >> 6) + random.randrange(_HELPERS)) & _HELPERS - 1]
    )
    groups: list[str] = []
    while group := list(islice(workers, 12)):
        # Each name is there twice, so that a window can slide over the table.
        table = program.array(f"methods{len(groups)}", 4, group * 2)
        function = generator.function("dispatch")
        value, turn = function.parameters
        start = function.let((turn >> 6) % len(group))
        if len(groups) % 2:
            groups.append(
                generator.in_turn([table[start + n] for n in range(len(group))], function)
            )
            continue
        with function.count(0, len(group)) as slot:
            function.call_into(value, table[start + slot], value, turn)
        function.give(value)
        groups.append(generator.done(function))
    return generator.entry([groups])


def _switches(generator: _Generator) -> Program:
    """Each function interprets a script that takes each of its cases once, in a shuffled order."""
    random = generator.random
    helpers = generator.helpers()
    machines: list[str] = []
    while generator.room > 0:
        cases = max(8, min(random.choice([64, 128, 256]), generator.room // _CASE_BYTES))
        order = random.sample(range(cases), cases)
        script = generator.program.array(f"script{len(machines)}", 1, order)
        filler = generator.start("machine", variables=random.randint(4, 6))
        with filler.function.count(0, cases) as step:
            for _ in filler.function.switch(filler.function.let(script[step]), cases):
                filler.statements(random.randint(1, 2), nesting=1)
                if random.random() < 0.05:
                    generator.call(filler, random.choice(helpers))
        machines.append(generator.finish(filler))
    return generator.entry([machines])


SHAPES = {
    "flat": _flat,
    "deep": _deep,
    "indirect": _indirect,
    "switches": _switches,
    "phases": _phases,
}


def generate(shape: str, size: int, seed: int = 0) -> Program:
    """A program with about `size` bytes of FLUX code, which the arguments decide entirely."""
    return SHAPES[shape](_Generator(size, f"{shape} {size} {seed}"))
