"""Terms whose totals a table gives: their columns for A's units, and area covariates where there is no frame."""

from collections.abc import Sequence

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.errors import InputError
from saecore.data.matrices import Matrix, area_covariates, column_of, joined, transformed, unit_matrix
from saecore.data.population import Categories, KnownTotals, PeriodData, Population, Sample
from saecore.data.reading.names import matching_name
from saecore.study.settings import Parameter
from saecore.study.terms import DOMAIN_SIZE, Term


def tabled_columns(sample: Sample, known: KnownTotals, term: str, every_level: bool) -> tuple[Matrix, Floats]:
    """A term for A's units, and its totals in each row of the table. A level that A lacks has a column of zeros."""
    units = len(sample.row)
    columns = unit_matrix(sample.variables, [term], np.arange(units), every_level=True)
    unsampled = [name for name in known.values if name.startswith(f"{term}=") and name not in columns.names]
    columns = joined([columns, Matrix(np.zeros((units, len(unsampled))), tuple(unsampled))], units)
    if not every_level and len(columns.names) > 1:
        columns = columns.columns(range(1, len(columns.names)))
    return columns, np.column_stack([known.values[name] for name in columns.names])


def covariates_of(data: PeriodData, terms: Sequence[str], parameter: Parameter, every_level: bool = False) -> Matrix:
    """z with its intercept: as `area_covariates` gives it, or without a frame from the table of totals."""
    if not isinstance(data, Population) or data.framed:
        return area_covariates(data, terms, parameter, every_level)
    parts = [_covariate(data, Term.parse(term), parameter, every_level) for term in terms]
    return joined(parts, len(data.domains)).with_intercept()


def _covariate(population: Population, term: Term, parameter: Parameter, every_level: bool) -> Matrix:
    """The totals of A's variables count as a frame's would, given the sizes. Any other column is taken as it is."""
    domains = population.domains
    if level := matching_name(term.column, domains.coarser):
        return unit_matrix({term.column: domains.coarser[level]}, [str(term)], np.arange(len(domains)), every_level)
    known = population.totals
    sample = population.sample
    if not (sample and known and known.level == "domain"):
        raise InputError(f"Without a frame, the area covariate {str(term)!r} needs a [totals] table by domain.")
    of_sample = sample.variables.get(term.column)
    if isinstance(of_sample, Categories) and any(name.startswith(f"{term}=") for name in known.values):
        counts = tabled_columns(sample, known, str(term), every_level=True)
        first = 0 if every_level else 1
        return Matrix(counts[1][:, first:] / counts[1].sum(axis=1, keepdims=True), counts[0].names[first:])
    if term.column == DOMAIN_SIZE and DOMAIN_SIZE not in known.values:
        if not population.knows_sizes:
            raise InputError(f"Without a frame, the area covariate {str(term)!r} needs totals.size.")
        values = population.n_frame.astype(float)
    elif isinstance(column := column_of(known.values, term), Categories):
        return unit_matrix(known.values, [str(term)], np.arange(len(domains)), every_level)
    elif of_sample is not None and population.knows_sizes:
        values = column / population.divisor(parameter)
    else:
        values = column
    return Matrix(transformed(term, values, "domain")[:, None], (str(term),))
