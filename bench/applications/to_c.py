"""Emits a program as C that needs no library."""

from collections.abc import Iterator

from .expressions import COMPARISONS, Array, Binary, Constant, Element, Expression, Unary, Variable
from .language import ENTRY, Assign, Block, Call, DoWhile, Function, If, Program, Return, Switch

_TYPES = {1: "unsigned char", 2: "unsigned short", 4: "unsigned"}
_UNARY = {
    "~": "~{}",
    "abs": "(unsigned)__builtin_abs((int){})",
    "float": "(float)(int){}",
    "int": "(unsigned)(int){}",
}
_SIGNED = ("/", "%", *COMPARISONS)


def _text(value: Expression) -> str:
    match value:
        case Constant(float(number)):
            return f"{number}f"
        case Constant(int(number)):
            return f"{number & 0xFFFFFFFF}u"
        case Variable(name):
            return name
        case Element(array):
            return _place(value) if array.width == 4 else f"(unsigned){_place(value)}"
        case Unary(operator, operand):
            return _UNARY[operator].format(_text(operand))
        case Binary(operator, left, right) if operator in _SIGNED and not left.is_float:
            return f"(unsigned)((int){_text(left)} {operator} (int){_text(right)})"
        case Binary(operator, left, right):
            return f"({_text(left)} {operator} {_text(right)})"
    raise TypeError(f"C has no form for {value}")


def _place(place: str | Variable | Element) -> str:
    if isinstance(place, Element):
        return f"{place.array.name}[{_text(place.index)}]"
    return place if isinstance(place, str) else place.name


def _block(block: Block) -> Iterator[str]:
    return (f"  {line}" for line in _statements(block))


def _statements(block: Block) -> Iterator[str]:
    for statement in block:
        match statement:
            case Assign(target, value):
                yield f"{_place(target)} = {_text(value)};"
            case Call(result, callee, arguments):
                call = f"{_place(callee)}({', '.join(map(_text, arguments))});"
                yield f"{result.name} = {call}" if result else call
            case If(condition, then, otherwise):
                yield from (f"if ({_text(condition)}) {{", *_block(then))
                if otherwise:
                    yield from ("} else {", *_block(otherwise))
                yield "}"
            case DoWhile(condition, body):
                yield from ("do {", *_block(body), f"}} while ({_text(condition)});")
            case Switch(selector, cases):
                yield f"switch ({selector.name}) {{"
                for number, case in enumerate(cases):
                    yield from (f"case {number}:", *_block(case), "  break;")
                yield "}"
            case Return(value):
                yield f"return {_text(value)};"


def _signature(function: Function) -> str:
    parameters = ", ".join(f"unsigned {p.name}" for p in function.parameters) or "void"
    if function.name == ENTRY:
        return f"int {ENTRY}({parameters})"
    attribute = "" if function.may_inline else "__attribute__((noinline)) "
    return f"{attribute}static unsigned {function.name}({parameters})"


def _array(array: Array) -> str:
    values = ", ".join(map(str, array.values)) if any(array.values) else "0"
    first = array.values[0]
    kind = f"__typeof__(&{first})" if isinstance(first, str) else _TYPES[array.width]
    return f"static {kind} {array.name}[{len(array.values)}] = {{{values}}};"


def to_c(program: Program) -> str:
    lines = [f"{_signature(function)};" for function in program.functions]
    lines += map(_array, program.arrays)
    for function in program.functions:
        lines += ["", f"{_signature(function)} {{"]
        for kind, is_float in (("unsigned", False), ("float", True)):
            if names := [v.name for v in function.locals if v.is_float == is_float]:
                lines.append(f"  {kind} {', '.join(names)};")
        lines += [*_block(function.body), "}"]
    return "\n".join(lines) + "\n"
