"""The tables that relate two things: a domain and its neighbour, or two periods of a domain's estimates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.errors import InputError, Notice, Problem
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.crossing import as_cells
from saecore.data.linking.matching import matched
from saecore.data.linking.periods import spans_in
from saecore.data.linking.spellings import common_spans, spans_of
from saecore.data.population import Areas, PeriodData, every_code

_ROUNDED = 0.01
"""Published variances and covariances are rounded, so two that should agree may differ by this share."""


def with_neighbours(file: RoleTable, periods: Sequence[PeriodData]) -> tuple[PeriodData, ...]:
    """Each period with the weights among its own domains. A row with no neighbour declares an island."""
    codes = every_code(periods)
    domain = _places(file, "domain", codes)
    neighbour = _places(file, "neighbour", codes, required=False)
    is_island = file.table.empty(file.names["neighbour"])
    weight = file.numbers("weight") if "weight" in file.names else np.ones(len(domain))
    is_pair = (domain >= 0) & (neighbour >= 0)
    if "weight" in file.names:
        advice = "Give each pair a weight of 0 or more."
        file.refuse("weight", np.flatnonzero(~is_island & ~(weight >= 0)), "no weight, or a negative one", advice)
    own = np.flatnonzero(is_pair & (domain == neighbour) & (weight != 0))
    file.refuse("neighbour", own, "a domain is its own neighbour", "Remove these rows.", show=True)
    twice = is_pair & pd.MultiIndex.from_arrays([domain, neighbour]).duplicated()
    file.refuse("neighbour", np.flatnonzero(twice), "pairs occur more than once", "Keep one row a pair.")
    _require_any(file, is_pair, "two of the study's domains")
    _warn_unknown(file, "domain", domain < 0, "domains")
    _warn_unknown(file, "neighbour", (neighbour < 0) & ~is_island, "domains")

    weights = sparse.csr_array((weight[is_pair], (domain[is_pair], neighbour[is_pair])), shape=(len(codes),) * 2)
    if not (weights * weights.T).count_nonzero():
        message = (
            f"{file.table.name}: no pair is listed both ways, so a domain borrows from its neighbour but not the "
            "reverse. If the table lists each border once, add the reverse rows."
        )
        file.findings.notices.append(Notice("one-way-neighbours", message, file=file.table.name))
    places = (codes.get_indexer(pd.Index(data.domains.codes)) for data in periods)
    return tuple(replace(data, neighbours=weights[at][:, at]) for data, at in zip(periods, places, strict=True))


def with_covariances(file: RoleTable, periods: Sequence[Areas]) -> tuple[Areas, ...]:
    """Each period with its estimates' correlations with every other period's. A pair may be given in either order."""
    codes = every_code(periods)
    domain = _places(file, "domain", codes)
    first, second = (_period_places(file, key, periods) for key in ("period", "other_period"))
    covariance = file.numbers("covariance", "Give the covariance, or remove the row.")
    is_pair = (domain >= 0) & (first >= 0) & (second >= 0)
    _require_any(file, is_pair & (first != second), "one of the study's domains and two of its periods")
    _warn_unknown(file, "domain", domain < 0, "domains")
    _warn_unknown(file, "period", first < 0, "periods")
    _warn_unknown(file, "other_period", second < 0, "periods")

    places = [codes.get_indexer(pd.Index(data.domains.codes)) for data in periods]
    variance = np.full((len(codes), len(periods)), np.nan)
    for period, data in enumerate(periods):
        variance[places[period], period] = data.variance
    largest = np.where(is_pair, np.sqrt(variance[domain, first] * variance[domain, second]), np.nan)
    _check_sizes(file, covariance, largest, first == second)

    rows = np.flatnonzero(is_pair & (first != second))
    earlier = np.minimum(first, second)[rows]
    later = np.maximum(first, second)[rows]
    given = pd.Series(covariance[rows]).groupby([domain[rows], earlier, later])
    differs = np.abs(covariance[rows] - given.transform("first").to_numpy()) > _ROUNDED * np.nan_to_num(largest[rows])
    file.refuse("covariance", rows[differs], "a pair of periods has two covariances", "Keep one row a pair.")
    table = np.full((len(codes), len(periods), len(periods)), np.nan)
    correlation = ratio(given.transform("mean").to_numpy(), largest[rows], 0)
    table[domain[rows], earlier, later] = table[domain[rows], later, earlier] = np.nan_to_num(correlation).clip(-1, 1)

    def of_period(own: int) -> dict[str, Floats]:
        return {data.period: table[places[own], own, other] for other, data in enumerate(periods) if other != own}

    return tuple(replace(data, correlations=of_period(own)) for own, data in enumerate(periods))


def _check_sizes(file: RoleTable, covariance: Floats, largest: Floats, is_variance: Bools) -> None:
    advice = "Give covariances in the squared unit of the estimates, and not correlations."
    beyond = np.abs(covariance) > (1 + _ROUNDED) * largest
    found = "a covariance is larger than the product of its two standard errors"
    file.refuse("covariance", np.flatnonzero(beyond & ~is_variance), found, advice)
    departs = np.abs(covariance - largest) > _ROUNDED * largest
    found = "a period's covariance with itself is not the estimate's variance"
    file.refuse("covariance", np.flatnonzero(departs & is_variance), found, advice)


def _places(file: RoleTable, key: str, codes: pd.Index, required: bool = True) -> Ints:
    return matched(file, key, as_cells(file.codes(key, required)), pa.chunked_array([list(codes)], pa.string()))


def _period_places(file: RoleTable, key: str, periods: Sequence[Areas]) -> Ints:
    """Each row's place among the periods, however the file spells them, or -1."""
    column = file.codes(key)
    labels = [data.period for data in periods]
    spans = common_spans({"study": spans_of(labels), "file": spans_in(file, key, column.levels)})
    place = {span: position for position, span in enumerate(spans["study"])}
    return np.array([*(place.get(span, -1) for span in spans["file"]), -1], dtype=np.intp)[column.index]


def _require_any(file: RoleTable, usable: Bools, what: str) -> None:
    file.findings.stop_if_any()
    if not usable.any():
        name = file.table.name
        raise InputError(Problem(f"{name}: no row names {what}. Check its columns, and how it spells the codes.", name))


def _warn_unknown(file: RoleTable, key: str, unknown: Bools, noun: str) -> None:
    file.warn("pair-left-out", key, np.flatnonzero(unknown), f"{noun} that the study does not have", "Left out.")
