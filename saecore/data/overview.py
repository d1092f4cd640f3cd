"""What a printed study says of itself: its size, and its settings with the guesses marked."""

from collections.abc import Mapping, Sequence

import pandas as pd

from saecore.base.errors import Notice, listed
from saecore.data.population import PeriodData, Population
from saecore.study.description import Changes, Description
from saecore.study.keys import DENOMINATOR, VARIABLES


def period_range(periods: Sequence[str]) -> str:
    """`12, from 2024-01 to 2024-12`; the period itself if there is one."""
    return f"{len(periods):,}, from {periods[0]} to {periods[-1]}" if len(periods) > 1 else "".join(periods)


def study_facts(
    description: Description, periods: Sequence[PeriodData], notices: Sequence[Notice]
) -> dict[str, object]:
    """The sizes are those of the latest period. A fact that does not apply is left out."""
    latest = periods[-1]
    facts: dict[str, object] = {
        "title": description.base.title,
        "periods": period_range([each.period for each in periods]),
        "domains": f"{len(latest.domains):,}",
    }
    if isinstance(latest, Population):
        sizes = {
            "the frame": len(latest.frame) if latest.framed else 0,
            "A": latest.n_sample.sum(),
            "B": latest.n_source.sum(),
        }
        facts["units"] = ", ".join(f"{size:,} in {where}" for where, size in sizes.items() if size)
    facts["variables"] = listed(description.variables)
    facts["scenarios"] = listed(description.scenarios)
    facts["estimators"] = ", ".join(description.base.estimators)
    if notices:
        facts["warnings"] = f"{len(notices):,}, in .notices"
    return {name: value for name, value in facts.items() if value}


def settings_table(description: Description, guessed: Changes) -> pd.DataFrame:
    """The base's given settings, in the order of the study file's tables. Guesses are marked, if there are any."""
    tables = [*type(description.base).model_fields, DENOMINATOR, VARIABLES]
    keys = [key for key in description.given if key not in ("format", "title") and not key.endswith(".file")]
    keys.sort(key=lambda key: tables.index(key.partition(".")[0]))
    table = pd.DataFrame({"setting": keys, "value": [_written(description.given[key]) for key in keys]})
    if guessed:
        table["origin"] = ["guessed" if key in guessed else "given" for key in keys]
    return table


def _written(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {_written(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "(none)"
    return str(value)
