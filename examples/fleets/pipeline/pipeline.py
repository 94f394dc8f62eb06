"""A pipeline of four stages, of which the third is a Python function."""

from pathlib import Path

from flux_vm import Fleet, FluxVM, Program

ITEMS, FILTER, PRICE, TOTAL = 1, 2, 3, 4
RV, A0, A1 = 8, 9, 10
PRICES = {1: 250, 3: 1200, 5: 99}

fleet = Fleet()


def stage(agent: int, name: str) -> FluxVM:
    program = Program.from_file(Path(__file__).with_name(f"{name}.asm"))
    return fleet.spawn(agent, program, memory_size=4096, name=name)


def price(item: int, sender: int, vm: FluxVM | None) -> None:
    print(f"Item {item} costs {PRICES[item]}")
    fleet.deliver(TOTAL, PRICE, PRICES[item])


items = stage(ITEMS, "items")
items.set_gp(A0, FILTER)
items.set_gp(A1, 6)
stage(FILTER, "filter").set_gp(A0, PRICE)
fleet.bind(PRICE, price, name="price")
total = stage(TOTAL, "total")

fleet.run(max_cycles=10_000)
print("Total:", total.get_gp(RV))
