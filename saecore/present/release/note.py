"""A short note on quality for the public. Its numbers can all be had from the rounded table."""

from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from saecore.data.estimates import DESIGN, DESIGN_AND_MODEL, MODEL, SELECTION_MODEL
from saecore.data.population import DOMAIN, TOTAL
from saecore.present.policy import further_rules, thresholds_in_words
from saecore.present.release.rounding import NOT_ADDITIVE, rounded_error, rule_in_words
from saecore.present.release.table import FLAGS, Part, Release

_METHODS = {
    DESIGN: "come from a probability sample, and their precision from its design",
    DESIGN_AND_MODEL: "come from a probability sample, and their precision from its design with the help of a model",
    MODEL: "combine a sample with other information through a model, and their precision assumes that it is right",
    SELECTION_MODEL: (
        "draw on a source that is not a probability sample, and their precision assumes that the model of which "
        "units it covers is right"
    ),
}
_COUNTED = {"Published": ["", "e"], "With caution": ["u"], "Withheld or missing": ["x", "c", "m"]}
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def note_html(release: Release) -> bytes:
    rows = release.rows
    used = set(rows["flag"].unique())
    variables = [_variable(part) for part in release.parts]
    rules = {each["rules"] for each in variables}
    page = _TEMPLATES.get_template("note.html").render(
        title=release.parts[0].settings.title or "Small area estimates",
        periods=" to ".join(dict.fromkeys(rows["period"].iloc[[0, -1]])),
        is_signed=release.is_signed,
        variables=variables,
        counted=list(_COUNTED),
        shared_rules=rules.pop() if len(rules) == 1 else "",
        flags={letter: flag.meaning for letter, flag in FLAGS.items() if letter and letter in used},
        not_additive=NOT_ADDITIVE,
    )
    return page.encode()


def _variable(part: Part) -> dict[str, Any]:
    settings = part.settings
    methods = [words for basis, words in _METHODS.items() if basis in part.bases]
    subject = "The estimates" if len(methods) == 1 else "Some estimates"
    sentences = [f"{subject} {each}." for each in methods]
    if part.is_benchmarked:
        sentences.append("They were adjusted to agree with more reliable totals, and their errors allow for that.")
    rules = (thresholds_in_words(settings), further_rules(settings), rule_in_words(settings.publication))
    return {
        "label": part.rows["variable_label"].iloc[0],
        "unit": part.rows["unit"].iloc[0],
        "method": " ".join(sentences),
        "rules": " ".join(filter(None, rules)),
        "periods": [_period(str(period), rows) for period, rows in part.rows.groupby("period", sort=False)][::-1],
    }


def _period(period: str, rows: pd.DataFrame) -> dict[str, Any]:
    total = rows[rows["level"] == TOTAL].iloc[0]
    domains = rows[rows["level"] == DOMAIN]
    rrmse = domains.loc[domains["rrmse_percent"] != "", "rrmse_percent"].astype(float)
    return {
        "period": period,
        **{name: _grouped(total[name]) for name in ("estimate", "ci_low", "ci_high")},
        "flag": total["flag"],
        "counts": [f"{domains['flag'].isin(letters).sum():,}" for letters in _COUNTED.values()],
        "median": rounded_error(rrmse.median()) if len(rrmse) else "",
    }


def _grouped(figure: str) -> str:
    """With commas between the thousands, and the decimals that it has."""
    return f"{float(figure):,.{len(figure.partition('.')[2])}f}" if figure else ""
