"""COUNT: as calls.py, on wasmtime with fuel."""

import sys
from time import perf_counter

from wasmtime import Config, Engine, Func, FuncType, Instance, Module, Store, ValType

from .common import BUDGET

SOURCE = """
(module
  (import "host" "next" (func $next (param i32) (result i32)))
  (func (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (local.get 1)))
  (func (export "count") (param $left i32) (result i32) (local $value i32)
    (loop $again
      (local.set $value (call $next (local.get $value)))
      (br_if $again (local.tee $left (i32.sub (local.get $left) (i32.const 1)))))
    (local.get $value)))
"""


def main(count: int) -> None:
    config = Config()
    config.consume_fuel = True
    store = Store(Engine(config))
    store.set_fuel(BUDGET)
    host = Func(store, FuncType([ValType.i32()], [ValType.i32()]), lambda value: value + 1)
    exports = Instance(store, Module(store.engine, SOURCE), [host]).exports(store)
    add, count_up = exports["add"], exports["count"]
    assert isinstance(add, Func)
    assert isinstance(count_up, Func)

    total, began = 0, perf_counter()
    for _ in range(count):
        total = add(store, total, 1)
    between = perf_counter()
    total += count_up(store, count)
    print(total, (between - began) / count, (perf_counter() - between) / count)


main(int(sys.argv[1]))
