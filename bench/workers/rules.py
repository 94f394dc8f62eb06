"""The rules of bench/rules as each peer writes them, and rows for them."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

Row: TypeAlias = dict[str, int]


@dataclass(frozen=True)
class Rule:
    name: str
    ranges: dict[str, range]
    python: str
    numpy: str
    zen: str
    cel: str

    @property
    def path(self) -> Path:
        return Path(__file__).resolve().parent.parent / f"rules/{self.name}.rule"

    @cached_property
    def passes(self) -> Callable[..., bool]:
        function: Callable[..., bool] = eval(f"lambda {', '.join(self.ranges)}: {self.python}")
        return function

    def rows(self, count: int, failing: float) -> list[Row]:
        """Always the same rows, of which about that share fails, in no pattern."""
        chance = random.Random(1)

        def draw(verdict: bool) -> Row:
            while True:
                row = {name: chance.choice(values) for name, values in self.ranges.items()}
                if self.passes(**row) == verdict:
                    return row

        return [draw(chance.random() >= failing) for _ in range(count)]


ORDER = Rule(
    "order",
    {"age": range(10, 130), "amount": range(4000), "region": range(1, 9)},
    python="18 <= age <= 120 and amount * 3 < 10000 and region in (1, 7, 44)",
    # `isin` is slower.
    numpy="(age >= 18) & (age <= 120) & (amount * 3 < 10000)"
    " & ((region == 1) | (region == 7) | (region == 44))",
    zen="age >= 18 and age <= 120 and amount * 3 < 10000 and region in [1, 7, 44]",
    cel="age >= 18 && age <= 120 && amount * 3 < 10000 && region in [1, 7, 44]",
)
_TOTAL = "price * quantity + shipping - discount <= credit"
INVOICE = Rule(
    "invoice",
    {
        "credit": range(200_000),
        "discount": range(1000),
        "shipping": range(2000),
        "price": range(1, 10_000),
        "quantity": range(1, 40),
    },
    python=_TOTAL,
    numpy=_TOTAL,
    zen=_TOTAL,
    cel=_TOTAL,
)
BOOKING = Rule(
    "booking",
    {
        "arrival": range(20_000, 20_200),
        "departure": range(20_100, 20_300),
        "tier": range(3),
        "guests": range(15),
    },
    python="1 <= guests <= 12 and arrival < departure and (tier == 2 or guests <= 4)",
    numpy="(guests >= 1) & (guests <= 12) & (arrival < departure) & ((tier == 2) | (guests <= 4))",
    zen="guests >= 1 and guests <= 12 and arrival < departure and (tier == 2 or guests <= 4)",
    cel="guests >= 1 && guests <= 12 && arrival < departure && (tier == 2 || guests <= 4)",
)
RULES = {rule.name: rule for rule in (ORDER, INVOICE, BOOKING)}
