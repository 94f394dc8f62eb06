"""LIBRARY NAME SIZE: prints what the C function returns, and the seconds that it took.

The compiler sees neither the size nor the clock, so it can neither fold nor move the work.
"""

import ctypes
import sys
from time import perf_counter

kernel, size = ctypes.CDLL(sys.argv[1])[sys.argv[2]], int(sys.argv[3])

began = perf_counter()
result = kernel(size)
print(result, perf_counter() - began)
