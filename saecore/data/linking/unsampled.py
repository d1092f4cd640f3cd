"""Without a frame, the domains that only the table of totals names."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from saecore.base.arrays import Ints
from saecore.base.errors import InputError, Notice, Problem, counted, listed
from saecore.data.linking.columns import Findings, RoleTable
from saecore.data.linking.crossing import crossed_code
from saecore.data.linking.domains import DomainColumns
from saecore.data.linking.ordering import Selection
from saecore.data.linking.other_rows import named_as_totals
from saecore.data.linking.periods import Calendar
from saecore.data.linking.totals import places_among
from saecore.data.population import BETWEEN_CODES, Categories, Domains
from saecore.data.reading.names import matching_name, plain_code


def with_unsampled(
    sampled: Sequence[Domains], sample: RoleTable, totals: RoleTable, calendar: Calendar
) -> list[Domains]:
    """Each period's domains: those of its sample, and then the others of the table."""
    known = list(dict.fromkeys(code for each in sampled for code in each.codes))
    quiet = copy(totals)
    quiet.findings = Findings()  # The faults of the match are reported where the totals are linked.
    place = places_among(quiet, "domain", known, sampled[0].crossed)
    is_new = (place < 0) & ~totals.table.empty(totals.names["domain"])
    everywhere = np.ones(len(place), dtype=bool)
    advice = "A total is no domain: delete the row, or it would be counted twice."
    totals.refuse(
        "domain", np.flatnonzero(is_new & named_as_totals(totals, everywhere)), "a total of other rows", advice
    )
    totals.findings.stop_if_any()

    found = []
    for period, domains in enumerate(sampled):
        rows = calendar.rows(totals, period)
        own = set(domains.codes)
        earlier = [known[each] for each in place[rows] if each >= 0 and known[each] not in own]
        for other in sampled if earlier else ():
            domains = _joined(domains, other, np.flatnonzero(np.isin(other.codes, earlier)))
        if len(new := rows[is_new[rows]]):
            tabled = _of_table(sample, totals, new)
            domains = _joined(domains, _respelled(tabled, domains), tabled.reading_order)
        if added := domains.codes[len(own) :]:
            message = (
                f"{totals.table.name} has {counted(len(added), 'domain')} with no unit in {sample.table.name} "
                f"({listed(added)}). Only a model can estimate them."
            )
            notice = Notice("unsampled-domains", message, period=calendar.labels[period], file=totals.table.name)
            totals.findings.notices.append(notice)
        found.append(domains)
    return found


def _of_table(sample: RoleTable, totals: RoleTable, rows: Ints) -> Domains:
    """The domains of some rows, described by the columns that have the names of A's."""
    key = dict(zip(sample.crossing, totals.crossing, strict=False)) if len(totals.crossing) > 1 else {}

    def namesake(column: str) -> str:
        if found := key.get(column) or matching_name(column, totals.table.cells):
            return found
        message = (
            f"{totals.table.name} has domains with no sampled unit, in {totals.table.where(rows)}, so it must say "
            f"where they belong. Add to it the column {column!r} of {sample.table.name}."
        )
        raise InputError(Problem(message, totals.table.name))

    file = copy(totals)
    file.names = {"domain": totals.names["domain"]}
    if "region" in sample.names:
        file.names["region"] = namesake(sample.names["region"])
    if label := matching_name(sample.names.get("label", ""), totals.table.cells):
        file.names["label"] = label
    file.aggregates = [tuple(map(namesake, columns)) for columns in sample.aggregates]
    return DomainColumns(file).domains(Selection(rows, np.arange(len(rows))))[1]


def _spelled_as(codes: Sequence[str], known: Sequence[str], in_parts: bool) -> tuple[str, ...]:
    """The codes as A spells them, where that differs only as 1 does from 01."""
    if not in_parts:
        spelling = {plain_code(each): each for each in known}
        return tuple(code if code in known else spelling.get(plain_code(code), code) for code in codes)
    own, other = (zip(*(code.split(BETWEEN_CODES) for code in each), strict=True) for each in (codes, known))
    parts = [_spelled_as(part, set_of, False) for part, set_of in zip(own, other, strict=True)]
    return tuple(map(crossed_code, zip(*parts, strict=True)))


def _respelled(tabled: Domains, domains: Domains) -> Domains:
    """The table's domains under A's names for the levels, and with A's spelling of the coarser codes."""
    coarser = {}
    for (level, own), other in zip(domains.coarser.items(), tabled.coarser.values(), strict=True):
        parts = {code.count(BETWEEN_CODES) for code in (*own.levels, *other.levels)}
        coarser[level] = Categories(other.index, _spelled_as(other.levels, own.levels, len(parts) == 1))
    labels = dict(zip(coarser, tabled.coarser_labels.values(), strict=True))
    return replace(tabled, coarser=coarser, coarser_labels=labels)


def _joined(domains: Domains, other: Domains, chosen: Ints) -> Domains:
    """The domains, and after them the `chosen` ones of the `other` that they lack."""
    present = set(domains.codes)
    added = [each for each in chosen if other.codes[each] not in present]
    coarser = {}
    labels = {}
    for level, own in domains.coarser.items():
        theirs = other.coarser[level]
        label_of = dict(zip(own.levels, domains.coarser_labels[level], strict=True))
        for each in theirs.index[added]:
            label_of.setdefault(theirs.levels[each], other.coarser_labels[level][each])
        number = {code: place for place, code in enumerate(label_of)}
        index = np.array([number[theirs.levels[each]] for each in theirs.index[added]], dtype=np.intp)
        coarser[level] = Categories(np.r_[own.index, index], tuple(label_of))
        labels[level] = tuple(label_of.values())
    return replace(
        domains,
        codes=(*domains.codes, *(other.codes[each] for each in added)),
        labels=(*domains.labels, *(other.labels[each] for each in added)),
        region=next(iter(coarser.values())) if domains.region else None,
        coarser=coarser,
        coarser_labels=labels,
    )
