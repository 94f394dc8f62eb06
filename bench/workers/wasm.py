"""MODULE NAME SIZE: prints what the export returns on wasmtime with fuel, and the seconds."""

import sys
from time import perf_counter

from wasmtime import Config, Engine, Func, Instance, Module, Store

path, name, size = sys.argv[1], sys.argv[2], int(sys.argv[3])
config = Config()
config.consume_fuel = True
engine = Engine(config)
store = Store(engine)
store.set_fuel(1 << 60)
kernel = Instance(store, Module.from_file(engine, path), []).exports(store)[name]
assert isinstance(kernel, Func)

began = perf_counter()
result = kernel(store, size)
print(result, perf_counter() - began)
