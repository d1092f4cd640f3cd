"""What differs between two sets of settings, files, decisions or figures."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.arrays import ratio
from saecore.base.errors import counted
from saecore.estimators.registry import ESTIMATORS
from saecore.review.deciding.decisions import SETTLED, STATUS_LABELS, Benchmark, Decisions, place_name
from saecore.review.deciding.publication import PUBLISHED
from saecore.review.layouts import DERIVED
from saecore.review.record.drafts import comparable_settings
from saecore.review.tables import KEYS, Tables
from saecore.review.variable_tables import VARIABLE, with_variable_key
from saecore.study.description import Description

TOLERANCE = 1e-6
"""Relative. Iterative fits differ by less than this between machines."""
COPY_TOLERANCE = 1e-12
"""Relative, for a table that follows from archived figures by arithmetic alone."""
_ABSENT = "absent"


@dataclass(frozen=True)
class Difference:
    """`kind` is settings, files, decisions, estimates, classes, domains, aggregates, changes, hierarchy, terms,
    published, record, warnings, sign-off or archive.
    """

    kind: str
    what: str
    before: str
    after: str

    def __str__(self) -> str:
        return f"{self.kind.capitalize()}, {self.what}: {self.before} → {self.after}"


def difference_table(differences: Sequence[Difference]) -> pd.DataFrame:
    return pd.DataFrame([vars(each) for each in differences], columns=["kind", "what", "before", "after"])


def in_settings(
    before: str, after: str, linked: Description | None = None, linked_after: Description | None = None
) -> list[Difference]:
    """The arguments are those of `comparable_settings`."""
    if before == after and linked_after is None:
        return []
    return in_values("settings", *comparable_settings(before, after, linked, linked_after))


def in_decisions(before: Decisions, after: Decisions) -> list[Difference]:
    found = in_values("decisions", described(before), described(after))
    for name in {**before.variables, **after.variables}:
        own = in_decisions(before.variable(name), after.variable(name))
        found += [replace(each, what=f"{name}: {each.what}") for each in own]
    return found


def in_values(kind: str, before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Difference]:
    pairs = {key: (str(before.get(key, _ABSENT)), str(after.get(key, _ABSENT))) for key in {**before, **after}}
    return [Difference(kind, key, *pair) for key, pair in pairs.items() if before.get(key) != after.get(key)]


def in_results(before: Tables, after: Tables) -> list[Difference]:
    """Figures and classes. The wording of notes may change between releases, and is not compared."""
    keys = [*KEYS, "estimator"]
    old, new = (each.estimates.drop(columns="note") for each in (before, after))
    old_classes, new_classes = _indexed(old, new, keys)
    return [
        *in_table("estimates", old.drop(columns="quality"), new.drop(columns="quality"), keys),
        *in_cells("classes", old_classes[["quality"]], new_classes[["quality"]]),
        *in_table("domains", before.domains, after.domains, KEYS),
        *_in_derived(before, after),
    ]


def _in_derived(before: Tables, after: Tables) -> Iterator[Difference]:
    for name in before.derived if after.derived else ():
        old, new = (each.derived[name].drop(columns="note", errors="ignore") for each in (before, after))
        yield from in_table(name, old, new, DERIVED[name].keys)


def in_published_beside(
    before: Mapping[str, pd.DataFrame], after: Mapping[str, pd.DataFrame], tolerance: float = TOLERANCE
) -> Iterator[Difference]:
    """The published aggregates and changes that both have, without their notes, which a release may reword."""
    for name in (name for name in before if name in after):
        old, new = (each[name].drop(columns="note") for each in (before, after))
        yield from in_table("published", old, new, PUBLISHED[name].keys, tolerance)


def in_notes(kind: str, before: pd.DataFrame, after: pd.DataFrame, keys: list[str]) -> Iterator[Difference]:
    if not before.equals(after):
        old, new = _indexed(before, after, keys)
        yield from in_cells(kind, old[["note"]], new[["note"]])


def in_published(before: pd.DataFrame, after: pd.DataFrame, tolerance: float = TOLERANCE) -> list[Difference]:
    return in_table("published", before, after, ["period", "domain"], tolerance)


def in_table(
    kind: str, before: pd.DataFrame, after: pd.DataFrame, keys: list[str], tolerance: float = TOLERANCE
) -> list[Difference]:
    if before.equals(after):
        return []
    old, new = _indexed(before, after, keys)
    return [
        *(Difference(kind, _place(key), "present", _ABSENT) for key in old.index[~old.index.isin(new.index)]),
        *(Difference(kind, _place(key), _ABSENT, "present") for key in new.index[~new.index.isin(old.index)]),
        *_repeated(kind, old.index, new.index),
        *in_cells(kind, old, new, tolerance),
    ]


def in_order(kind: str, before: pd.DataFrame, after: pd.DataFrame, keys: list[str]) -> list[Difference]:
    """The first of the shared rows that is out of place. The order says, for one, which period is the latest."""
    if before.equals(after):
        return []
    old, new = (each.index.unique() for each in _indexed(before, after, keys))
    for one, other in zip(old[old.isin(new)], new[new.isin(old)], strict=True):
        if one != other:
            return [Difference(kind, "order of the rows", _place(one), _place(other))]
    return []


def _indexed(before: pd.DataFrame, after: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    """Each table by its keys. If only one has variables, they have no row in common."""
    keys = with_variable_key(keys, before, after)
    lacks = [VARIABLE in keys and VARIABLE not in each for each in (before, after)]
    tables = zip((before, after), lacks, strict=True)
    return [(table.assign(**{VARIABLE: ""}) if lacking else table).set_index(keys) for table, lacking in tables]


def described(decisions: Decisions) -> dict[str, str]:
    """Each decision in words, by what it concerns."""
    benchmark = decisions.benchmark
    words = {
        "scenario": decisions.scenario,
        "estimator": ESTIMATORS[decisions.estimator].label if decisions.estimator else "the default",
        "benchmarking": "none",
    }
    if benchmark:
        words["benchmarking"] = _benchmarking(benchmark)
        for total in benchmark.totals:
            words[f"given value of {place_name(total.level, total.code, total.period)}"] = f"{total.value:,}"
    for override in decisions.overrides:
        words[f"estimator of {override.where}"] = f"{ESTIMATORS[override.estimator].label} ({override.reason})"
    for ruling in decisions.rulings:
        grounds = f", on {ruling.grounds} grounds" if ruling.grounds else ""
        words[f"status of {ruling.where}"] = f"{STATUS_LABELS[ruling.status]}{grounds} ({ruling.reason})"
    for each in decisions.settlements:
        again = f", in round {each.times}" if each.times > 1 else ""
        what = ", ".join(filter(None, (f"item “{each.title}”", each.variable)))
        words[what] = f"{SETTLED[each.action].capitalize()}{again} ({each.reason})"
    return words


def _benchmarking(benchmark: Benchmark) -> str:
    method = {"ratio": "by ratio", "mse": "MSE-weighted", "difference": "by expected difference"}[benchmark.method]
    if benchmark.totals:
        return f"{method}, to {counted(len(benchmark.totals), 'given total')}"
    level = {"overall": "overall", "region": "by region"}[benchmark.level]
    further = "".join(f" and by {each}" for each in benchmark.levels)
    return f"{method}, to the {ESTIMATORS[benchmark.target].label} total, {level}{further}"


def in_cells(kind: str, old: pd.DataFrame, new: pd.DataFrame, tolerance: float = TOLERANCE) -> Iterator[Difference]:
    """Of the rows that both have, by their index. Counts must be equal."""
    old, new = old[~old.index.duplicated()], new[~new.index.duplicated()]
    old = old[old.index.isin(new.index)]
    new = new.reindex(old.index)
    for name in old:
        if pd.api.types.is_numeric_dtype(old[name]):
            first, second = (each[name].to_numpy(dtype=float, na_value=np.nan) for each in (old, new))
            relative = tolerance if pd.api.types.is_float_dtype(old[name]) else 0
            same = np.isclose(first, second, rtol=relative, atol=_rounding(old, str(name), tolerance), equal_nan=True)
        else:
            same = (old[name] == new[name]).to_numpy()
        if same.all():
            continue
        for key, was, now in zip(old.index[~same], old[name][~same], new[name][~same], strict=True):
            yield Difference(kind, f"{name} of {_place(key)}", _shown(was), _shown(now))


def _repeated(kind: str, old: pd.Index, new: pd.Index) -> Iterator[Difference]:
    if old.is_unique and new.is_unique:
        return
    before = Counter(old)
    after = Counter(new)
    for key in before | after:
        if max(before[key], after[key]) > 1:
            yield Difference(kind, f"number of rows for {_place(key)}", str(before[key]), str(after[key]))


def _rounding(table: pd.DataFrame, name: str, tolerance: float) -> Any:
    """What is lost where a value is itself a difference: a change, an interval's end near 0, or a met balance."""
    if name in ("growth", "growth_low", "growth_high", "growth_rmse"):
        return tolerance
    if name in ("difference", "difference_rmse"):
        earlier_figure = ratio(table["difference"].to_numpy(), table["growth"].to_numpy())
        return tolerance * np.nan_to_num(np.fmax(np.abs(earlier_figure), table["difference_rmse"].to_numpy()), posinf=0)
    if name in ("ci_low", "ci_high"):
        return tolerance * np.nan_to_num(table["rmse"].abs().to_numpy(), posinf=0)
    return 1e-9 if name in ("balance", "weight_cv") else 0


def _place(key: tuple[str, ...]) -> str:
    return " / ".join(filter(None, key))


def _shown(value: Any) -> str:
    return "empty" if pd.isna(value) else f"{value:,.10g}" if isinstance(value, float) else str(value)
