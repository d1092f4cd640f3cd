"""Turning terms into numeric columns, for units and for domains."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, ratio, triangular_factor
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, counted, listed
from saecore.base.progress import check_stop
from saecore.data.population import Areas, Categories, Column, PeriodData, Population, Variables
from saecore.study.settings import Parameter
from saecore.study.terms import DOMAIN_SIZE, Term

INTERCEPT = "intercept"
_FUNCTIONS = {"log": np.log, "log1p": np.log1p, "sqrt": np.sqrt}


@dataclass(frozen=True)
class Matrix(Concise):
    """Named numeric columns: `values` is rows × columns."""

    values: Floats
    names: tuple[str, ...]

    def columns(self, which: Sequence[int] | Ints) -> "Matrix":
        return Matrix(self.values[:, which], tuple(self.names[each] for each in which))

    def with_intercept(self) -> "Matrix":
        return Matrix(np.column_stack([np.ones(len(self.values)), self.values]), (INTERCEPT, *self.names))


def joined(parts: Sequence[Matrix], rows: int) -> Matrix:
    """The columns of several matrices, side by side."""
    values = np.column_stack([np.empty((rows, 0)), *(part.values for part in parts)])
    return Matrix(values, tuple(name for part in parts for name in part.names))


def column_of(variables: Variables, term: Term) -> Column:
    """The column that a term reads, checked to suit its function."""
    if term.column not in variables:
        nearest = difflib.get_close_matches(term.column, list(variables), n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"The columns are: {listed(variables, 12)}."
        raise InputError(
            f"The term {str(term)!r} names no auxiliary column. {hint} "
            "A term is name, log(name), log1p(name) or sqrt(name)."
        )
    column = variables[term.column]
    if term.function and isinstance(column, Categories):
        raise InputError(f"The term {str(term)!r} needs numbers, but the column {term.column!r} holds codes.")
    return column


def transformed(term: Term, values: Floats, noun: str = "row") -> Floats:
    """Apply a term's function, refusing values for which it is undefined."""
    if not term.function:
        return values
    with np.errstate(divide="ignore", invalid="ignore"):
        result = _FUNCTIONS[term.function](values)
    undefined = int((~np.isfinite(result)).sum())
    if undefined:
        hint = f"Use log1p({term.column})" if (values >= 0).all() else f"Use {term.column} as it is"
        raise InputError(
            f"The term {str(term)!r} is undefined in {counted(undefined, noun)}, where {term.column!r} is zero or "
            f"negative. {hint}, or correct the values."
        )
    return result


def unit_matrix(variables: Variables, terms: Sequence[str], rows: Ints, every_level: bool = False) -> Matrix:
    """The terms for the units `rows`, without an intercept.

    A column of codes becomes indicators named `column=level`; the first is left out unless `every_level`.
    """
    parts = []
    for term in map(Term.parse, terms):
        column = column_of(variables, term)
        if isinstance(column, Categories):
            levels = np.arange(0 if every_level else 1, len(column.levels))
            names = tuple(f"{term.column}={column.levels[level]}" for level in levels)
            parts.append(Matrix((column.index[rows, None] == levels).astype(float), names))
        else:
            parts.append(Matrix(transformed(term, column[rows])[:, None], (str(term),)))
    return joined(parts, len(rows))


def domain_totals(population: Population, terms: Sequence[str], every_level: bool = False) -> Matrix:
    """The sum over each domain's frame units of the columns of `unit_matrix`."""
    parts = []
    for term in map(Term.parse, terms):
        column = column_of(population.frame.variables, term)
        if isinstance(column, Categories):
            first = 0 if every_level else 1
            width = len(column.levels)
            cells = np.bincount(population.frame.domain * width + column.index, None, len(population.domains) * width)
            names = tuple(f"{term.column}={level}" for level in column.levels[first:])
            parts.append(Matrix(cells.reshape(-1, width)[:, first:].astype(float), names))
        else:
            parts.append(Matrix(population.domain_sums(transformed(term, column))[:, None], (str(term),)))
    return joined(parts, len(population.domains))


def area_covariates(data: PeriodData, terms: Sequence[str], parameter: Parameter, every_level: bool = False) -> Matrix:
    """z for every domain, with its intercept.

    A function applies to the domain's total of the column, or to its mean where means are estimated. A column of
    codes gives the share of each level, which is an indicator where the code is constant in the domain.
    """
    size = len(data.domains)
    if isinstance(data, Areas):
        columns = {term.column: filled(column_of(data.variables, term)) for term in map(Term.parse, terms)}
        return unit_matrix(columns, terms, np.arange(size), every_level).with_intercept()
    parts = []
    for term in map(Term.parse, terms):
        if term.column == DOMAIN_SIZE and DOMAIN_SIZE not in data.frame.variables:
            values = data.n_frame.astype(float)
        elif isinstance(column := column_of(data.frame.variables, term), Categories):
            counts = domain_totals(data, [term.column], every_level)
            parts.append(Matrix(counts.values / data.n_frame[:, None], counts.names))
            continue
        else:
            values = data.domain_sums(column) / data.divisor(parameter)
        parts.append(Matrix(transformed(term, values, "domain")[:, None], (str(term),)))
    return joined(parts, size).with_intercept()


def filled(column: Column) -> Column:
    """A covariate with its median where it is missing, as a placeholder for domains that stay out of the fit."""
    if isinstance(column, Categories) or not (missing := np.isnan(column)).any():
        return column
    return np.where(missing, 1 if missing.all() else np.median(column[~missing]), column)


def lacks_covariate(areas: Areas, terms: Sequence[str]) -> Bools:
    """The domains of a table that have no value for one of the terms."""
    lacking = np.zeros(len(areas.domains), dtype=bool)
    for term in map(Term.parse, terms):
        if not isinstance(column := column_of(areas.variables, term), Categories):
            lacking |= np.isnan(column)
    return lacking


def independent_columns(matrix: Matrix, model: str) -> tuple[Ints, tuple[Notice, ...]]:
    """The columns to keep so that none repeats the ones before it, and a warning that names the others."""
    scaled = ratio(matrix.values, np.linalg.norm(matrix.values, axis=0), 0)
    small = triangular_factor(scaled) if len(scaled) else scaled
    kept: list[int] = []
    basis = np.empty((len(small), 0))
    for position, column in enumerate(small.T):
        check_stop()
        for _ in range(2):
            column = column - basis @ (basis.T @ column)
        if (length := np.linalg.norm(column)) > 1e-9:
            kept.append(position)
            basis = np.column_stack([basis, column / length])
    dropped = [name for position, name in enumerate(matrix.names) if position not in kept]
    message = f"Dropped from the {model}, as constant or a combination of the other columns: {listed(dropped)}."
    return np.array(kept, dtype=np.intp), (Notice("redundant-column", message),) if dropped else ()
