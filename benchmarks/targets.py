"""What the validations hold format 2 to, and the replicates that they run with."""

from benchmarks.tables import judged

QUICK = {"estimation.replicates": 100, "vifh.replicates": 50}
LEAST_COVERAGE = 0.9
MOST_FALSE_GOOD = 0.07
"""An honest estimate just at the threshold of good is off by more than a third about this often."""
MOST_ERROR = 1.1
"""Times that of format 1."""
FEWEST_GOOD = 100
"""With fewer good estimates, their false share is mostly chance. It is shown in brackets."""


def false_good_cell(share: float, goods: float, held: bool = True) -> str:
    if not goods:
        return "–"
    if goods < FEWEST_GOOD:
        return f"({share:.0%})"
    return judged(f"{share:.1%}", not held or share <= MOST_FALSE_GOOD)
