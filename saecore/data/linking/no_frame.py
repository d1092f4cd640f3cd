"""A study with no frame: A names the domains, and a table of totals may add their sizes and unsampled ones.

The `Frame` of such a study has a row for each unit of A, and a last one in each domain that stands for all the others.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from saecore.base.arrays import Floats, Ints, group_sums
from saecore.base.cache import fingerprint
from saecore.base.errors import InputError, Problem, listed
from saecore.data.checks.sizes import weights_without_frame
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.domains import DomainColumns
from saecore.data.linking.frame import PeriodFrame
from saecore.data.linking.ordering import Selection, ranked
from saecore.data.linking.periods import Calendar
from saecore.data.linking.sample import SampleFile
from saecore.data.linking.totals import totals_of
from saecore.data.linking.unsampled import with_unsampled
from saecore.data.population import Domains, Frame, KnownTotals, Population, Sample


def link_without_frame(
    sample_file: SampleFile, files: Mapping[str, RoleTable], calendar: Calendar, key: str
) -> tuple[Population, ...]:
    file = sample_file.file
    table = files.get("totals")
    columns = DomainColumns(file)
    file.findings.stop_if_any()
    ids, unit = ranked(sample_file.ids)
    rows = [calendar.rows(file, period) for period in range(len(calendar.labels))]
    rows = [each[np.argsort(unit[each])] for each in rows]
    sampled = [columns.domains(Selection(each, np.arange(len(each)))) for each in rows]
    domains = [each for _, each in sampled]
    if table and "domain" in table.names:
        domains = with_unsampled(domains, file, table, calendar)
    totals = totals_of(table, calendar, domains, "sample") if table else None
    sizes = _sizes(table) if table and "size" in table.names else None
    file.findings.stop_if_any()

    populations = []
    for period, label in enumerate(calendar.labels):
        linked = _rows(ids, unit[rows[period]], sampled[period][0], domains[period])
        known, of_table = totals[period] if totals else (None, None)
        size = None if sizes is None else sizes[of_table]
        check = partial(weights_without_frame, linked.frame.domain, linked.domains, size, file.table.name)
        sample = sample_file.of_period(period, unit, linked, check)
        file.findings.stop_if_any()
        population = _population(fingerprint(key, label), label, linked, sample, known, size)
        if table and (too_small := population.n_frame < population.n_sample).any():
            message = (
                f"{table.table.name}, column {table.names['size']!r}: the size is below the number of sampled units in "
                f"{listed(linked.domains.named(too_small))}{calendar.during(period)}. Give numbers of units, not "
                "shares or thousands."
            )
            raise InputError(Problem(message, table.table.name, table.names["size"]))
        populations.append(population)
    return tuple(populations)


def _sizes(table: RoleTable) -> Floats | Ints:
    advice = "Give every domain's number of units, and no row for a domain that has none."
    sizes = table.numbers("size", advice)
    table.refuse("size", np.flatnonzero(sizes <= 0), "a size of zero or less", advice)
    return sizes.astype(np.intp) if (sizes % 1 == 0).all() else sizes


def _rows(ids: pa.ChunkedArray, units: Ints, domain: Ints, domains: Domains) -> PeriodFrame:
    """The `units` are in ascending order, and `domain` has the domain of each."""
    of_rows = np.r_[domain, np.arange(len(domains))]
    order = np.argsort(of_rows, kind="stable")
    names = np.r_[ids.take(units).to_numpy(), np.full(len(domains), "", dtype=object)]
    frame = Frame(pd.Index(names[order], dtype="str"), of_rows[order], {})
    return PeriodFrame(frame, domains, None, units, np.argsort(order)[: len(units)])


def _population(
    key: str, period: str, linked: PeriodFrame, sample: Sample, totals: KnownTotals | None, sizes: Floats | Ints | None
) -> Population:
    """Without `sizes`, a domain's is Σ d. One with no sample is taken to be as large as one unit's average weight."""
    frame = linked.frame
    domains = len(linked.domains)
    domain = frame.domain[sample.row]
    sampled = np.bincount(domain, minlength=domains)
    estimated = np.where(sampled > 0, group_sums(domain, sample.weight, domains), sample.weight.mean())
    count = np.zeros(len(frame))
    count[sample.row] = 1
    count[np.cumsum(np.bincount(frame.domain)) - 1] = ((estimated if sizes is None else sizes) - sampled).clip(0)
    frame = replace(frame, count=count, sizes=sizes)
    return Population(key, period, linked.domains, frame, sample, totals=totals)
