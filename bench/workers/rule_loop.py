"""RULE DATA: the loop that one would write in place of `flux-vm constraint`."""

import sys

from .rules import RULES

# The rule is written into the loop, since a call for each row would slow it.
LOOP = """
import csv

def main(path, write):
    with open(path, newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for {names} in rows:
            {conversions}
            if not ({test}):
                write(f"{{path}}:{{rows.line_num}}: row {{rows.line_num - 1}}: fails\\n")

# Unlike sys.stdout, this is buffered even under PYTHONUNBUFFERED.
with open(1, "w", closefd=False) as output:
    main(sys.argv[2], output.write)
"""

rule = RULES[sys.argv[1]]
conversions = "; ".join(f"{name} = int({name})" for name in rule.ranges)
exec(LOOP.format(names=", ".join(rule.ranges), conversions=conversions, test=rule.python))
sys.exit(1)
