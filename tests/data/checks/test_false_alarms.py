"""Sound samples seldom fail a cross-check. `python -m tests.data.checks.test_false_alarms` counts over more of them."""

from collections import Counter

import numpy as np
import pytest

from saecore.data.checks.totals import mismatches
from saecore.data.checks.weights import checked_weights
from tests.data.checks.designs import DESIGNS, OWN, drawn


def alarms(design, samples):
    """In how many samples the weights, and each variable's totals, fail a check."""
    rng = np.random.default_rng(1)
    found = Counter()
    for _ in range(samples):
        population = drawn(design, rng)
        found["weights"] += bool(checked_weights(population.frame, population.sample, "A")[1])
        found.update(term for term in OWN if mismatches(population, term))
    return found


@pytest.mark.parametrize("design", DESIGNS)
def test_sound_samples_seldom_raise_an_alarm(design):
    assert max(alarms(design, 15).values()) <= 1


if __name__ == "__main__":
    for name in DESIGNS:
        print(f"{name}, of 500 samples:", dict(alarms(name, 500)))
