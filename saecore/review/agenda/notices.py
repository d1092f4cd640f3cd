"""The run's warnings as items: one for each kind of warning and variable, whatever the number of periods."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from saecore.base.arrays import Bools
from saecore.base.errors import Notice, listed
from saecore.estimators.registry import ESTIMATORS, lineage
from saecore.review.agenda.items import Figures, Item, largest_share, places_of
from saecore.review.tables import Tables

_NAMED_DOMAINS = re.compile(r"\bdomains? \(([^()]*)\)")
_QUOTED = 2
"""Messages of one kind differ in their counts alone, so a few stand for all."""


def warnings(tables: Tables, parts: Mapping[str, Figures]) -> Iterator[Item]:
    """The amount is the whole of the figures that a warning concerns."""
    alike: dict[tuple[str, str], list[Notice]] = {}
    for notice in tables.notices:
        if any(notice.scenario in ("", each.published.scenario) for each in _of(notice.variable, parts)):
            variable = next(iter(parts)) if len(parts) == 1 else notice.variable
            alike.setdefault((variable, notice.code), []).append(notice)
    for (variable, code), notices in alike.items():
        concerned = [each.cells[_concerned(notices, each)] for each in _of(variable, parts)]
        is_confined = len(concerned) == 1 and all(_NAMED_DOMAINS.search(each.message) for each in notices)
        messages = _messages(notices)
        rest = [f"Like it: {len(messages) - _QUOTED:,} more."] if len(messages) > _QUOTED else []
        yield Item(
            kind="warning",
            variable=variable,
            subject=code.replace("-", " "),
            finding=" ".join([*messages[:_QUOTED], *rest]),
            detail="" if any(map(len, concerned)) else "No cell of the table is taken from such an estimate.",
            effect=max(map(largest_share, concerned)),
            places=places_of(concerned[0]) if is_confined else (),
            seen=(*messages, any(map(len, concerned)), *sorted({each.period for each in notices})),
        )


def _of(variable: str, parts: Mapping[str, Figures]) -> list[Figures]:
    return [each for name, each in parts.items() if variable in ("", name)]


def _messages(notices: list[Notice]) -> list[str]:
    """Each once, after its periods."""
    periods: dict[str, list[str]] = {}
    for each in notices:
        periods.setdefault(each.message, []).append(each.period)
    return [f"In {listed(dict.fromkeys(own), 3)}, {text}" if all(own) else text for text, own in periods.items()]


def _concerned(notices: list[Notice], figures: Figures) -> Bools:
    """The cells of the periods, the estimators and the domains that the warnings name. To name none is to name all."""
    periods, estimators, domains = (
        figures.cells[name].to_numpy(dtype=str) for name in ("period", "estimator", "domain")
    )
    benchmark = figures.published.decisions.benchmark
    target = benchmark.estimator if benchmark else None
    concerned = np.zeros(len(periods), dtype=bool)
    for notice in notices:
        own = periods == notice.period if notice.period else np.ones(len(periods), dtype=bool)
        heading = notice.message.partition(": ")[0].split(", ")
        named = {name for name, entry in ESTIMATORS.items() if entry.label in heading}
        if named and target not in named:
            own &= np.isin(estimators, [name for name in ESTIMATORS if named & {each.name for each in lineage(name)}])
        codes = [code for found in _NAMED_DOMAINS.findall(notice.message) for code in found.split(", ")]
        if codes and np.isin(codes, domains).all():
            own &= np.isin(domains, codes)
        concerned |= own
    return concerned
