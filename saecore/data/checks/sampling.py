"""How far a sound sample may stray from the frame. Each allowance errs on the wide side, so that alarms are rare."""

from contextlib import suppress
from itertools import islice

import numpy as np
from scipy import special

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.errors import InputError
from saecore.data.population import Categories, Frame, Sample

FALSE_ALARMS = 0.0005
"""The nominal chance that one check fails on sound data, over all its comparisons. Skewed data fail somewhat more."""
_COLUMNS = 20
"""A sample is compared with the frame on this many of its columns at most, since each must be parsed."""


def standard_errors(comparisons: int) -> float:
    """The gap, in standard errors, that any of so many sound comparisons exceeds with the chance `FALSE_ALARMS`."""
    return float(-special.ndtri(FALSE_ALARMS / 2 / max(comparisons, 1)))


def squared_psu_totals(sample: Sample, values: Floats, group: Ints, groups: int) -> Floats:
    """Σ t² over the PSUs in each group, where t sums the `values` of a PSU's units. Without PSUs, each unit is one."""
    if sample.psu is None:
        return group_sums(group, values**2, groups)
    cells, cell = np.unique(sample.psu * groups + group, return_inverse=True)
    return group_sums(cells % groups, np.bincount(cell, values) ** 2, groups)


def relative_error_of_weights(sample: Sample) -> float:
    """The relative standard error of Σ d, if a fixed number of PSUs was drawn with replacement in each stratum."""
    stratum = sample.stratum.index
    strata = len(sample.stratum.levels)
    first_of_psu = slice(None) if sample.psu is None else np.unique(sample.psu, return_index=True)[1]
    psus = np.bincount(stratum[first_of_psu], minlength=strata)
    squares = squared_psu_totals(sample, sample.weight, stratum, strata)
    about_mean = squares - ratio(group_sums(stratum, sample.weight, strata) ** 2, psus, 0)
    variance = ratio(psus * about_mean.clip(0), psus - 1, 0).sum()
    return float(np.sqrt(variance) / sample.weight.sum())


def lopsided_column(frame: Frame, sample: Sample, covered: Bools, limit: float) -> str | None:
    """A numeric column on which the weighted sample ranks over `limit` standard errors from the `covered` units.

    Ranks, unlike totals, are not swayed by a few huge units.
    """
    share = sample.weight / sample.weight.sum()
    everyone = np.zeros(len(share), dtype=np.intp)
    effective_units = 1 / squared_psu_totals(sample, share, everyone, 1)[0]
    uniform_error = np.sqrt(1 / 12 / effective_units)
    for name in islice(frame.variables, _COLUMNS):
        # A column that cannot be read is reported where a term names it, and is no evidence here.
        with suppress(InputError):
            column = frame.variables[name]
            if isinstance(column, Categories):
                continue
            ordered = np.sort(column[covered])
            below = np.searchsorted(ordered, column[sample.row], "left")
            up_to = np.searchsorted(ordered, column[sample.row], "right")
            mean_rank = share @ (below + up_to) / 2 / len(ordered)
            if abs(mean_rank - 1 / 2) > limit * uniform_error:
                return name
    return None
