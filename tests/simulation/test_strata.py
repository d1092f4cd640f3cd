"""Strata that only A names."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.base.errors import InputError
from saecore.data.population import Categories
from saecore.simulation.designs import SampleDesign, sample_design
from tests.helpers import make_population, make_settings

POPULATION = make_population()
SECTOR, SIZE_CLASS = POPULATION.frame.variables["sector"].index, POPULATION.frame.stratum.index


def drawn_within(stratum):
    strata = Categories(stratum, tuple(map(str, range(stratum.max() + 1))))
    design = SampleDesign(strata, None, stratum, 5 + np.arange(len(strata.levels)), np.ones(len(strata.levels)), ())
    return design.draw(POPULATION.truth, np.random.default_rng(1))


def design_of(sample):
    population = replace(POPULATION, frame=replace(POPULATION.frame, stratum=None))
    return sample_design(population, sample, make_settings().sample)


@pytest.mark.parametrize(
    ("stratum", "words"),
    [(SECTOR, "'sector'"), (SIZE_CLASS, "classes of 'x'"), (SECTOR + 3 * SIZE_CLASS, "'sector' by classes of 'x'")],
)
def test_strata_are_found_in_the_frames_columns(stratum, words):
    design = design_of(drawn_within(stratum))
    assert design.stratum.index.tolist() == stratum.tolist()
    (notice,) = design.notices
    assert f"taken to be {words}." in notice.message


def test_strata_that_no_column_reproduces_are_not_guessed():
    sample = drawn_within(SIZE_CLASS)
    for unknown in (drawn_within(np.arange(len(SECTOR)) % 2), replace(sample, weight=sample.weight * 1.01)):
        with pytest.raises(InputError, match="every unit needs its stratum"):
            design_of(unknown)
