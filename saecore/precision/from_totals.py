"""What y is expected to be where there is no frame: a line, since that alone can be summed from known totals.

The sum of x'β over a domain's unsampled units is (X − Σ_A x)'β, where X are its known totals.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from saecore.base.arrays import Floats, group_sums, ratio
from saecore.data.matrices import joined
from saecore.data.population import Population, Sample
from saecore.data.tabled import tabled_columns
from saecore.precision.anticipated import Anticipated
from saecore.precision.expected import expectation
from saecore.study.settings import YKind


def linear_expectation(population: Population, sample: Sample, terms: Sequence[str], kind: YKind) -> Anticipated:
    """μ = β₀ + x'β by least squares under the design weights, with σ² as in a framed study. With no term, the mean."""
    line = _line(population, sample, terms)
    return replace(expectation(population, sample, (), kind, line), assisting=line)


def _line(population: Population, sample: Sample, terms: Sequence[str]) -> Floats:
    """By row of the frame. A domain's unsampled units share one, which has their mean of x."""
    known = population.totals
    domains = len(population.domains)
    tabled = [tabled_columns(sample, known, term, every_level=False) for term in terms] if known else []
    x = joined([columns for columns, _ in tabled], len(sample.row)).values
    totals = np.column_stack([np.empty((domains, 0)), *(each for _, each in tabled)])
    share = sample.weight / sample.weight.sum()
    centre = share @ x
    spread = np.sqrt(share @ (x - centre) ** 2)
    root = np.sqrt(share)
    mean = share @ sample.y
    standardised = ratio(x - centre, spread, 0)
    slopes = np.linalg.lstsq(root[:, None] * standardised, root * (sample.y - mean))[0]

    others = population.size - population.n_sample
    unsampled_totals = totals - group_sums(population.frame.domain[sample.row], x, domains)
    unsampled = ratio(ratio(unsampled_totals - others[:, None] * centre, others[:, None], 0), spread, 0)
    line = (mean + unsampled @ slopes)[population.frame.domain]
    line[sample.row] = mean + standardised @ slopes
    return line
