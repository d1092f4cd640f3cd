"""A simulation's figures level by level, for the page and the report."""

from collections.abc import Sequence

from saecore.base.words import joined
from saecore.data.population import DOMAIN, TOTAL
from saecore.present.style import LABELS
from saecore.present.tables.summaries import Html, estimator_cell, html_table
from saecore.present.tables.verdicts import READINGS
from saecore.present.text import MISSING, percent, plain
from saecore.review.record.simulations import SimulatedFigures

HOW_TO_READ = (
    "Bias, true error and claimed ÷ true are medians over a level's rows, and coverage is pooled. Errors are relative "
    "to the truth, or for growth in percentage points."
)
_NEARLY_ALWAYS = 0.995
"""A share that would be printed as 100%."""


def subject(figures: SimulatedFigures) -> str:
    """`Total`, `By region`, `Growth by domain`. It is users' text."""
    if figures.figure == "growth":
        return "Growth of the total" if figures.level == TOTAL else f"Growth by {figures.level}"
    return {TOTAL: "Total", DOMAIN: "Domains"}.get(figures.level, f"By {figures.level}")


def overconfidence(figures: Sequence[SimulatedFigures]) -> str:
    """A sentence on the aggregates and the growth whose precision is less than claimed, or nothing. Plain text."""
    failing = [each for each in figures if each.reading == "confident"]
    parts = []
    for figure, what in (("estimate", "aggregates"), ("growth", "growth")):
        own = [each for each in failing if each.figure == figure and (figure, each.level) != ("estimate", DOMAIN)]
        if names := dict.fromkeys(LABELS.get(each.estimator, each.estimator) for each in own):
            parts.append(f"in some {what}: {joined(*names)}")
    return f"Too confident {'; and '.join(parts)}." if parts else ""


def levels_html(figures: Sequence[SimulatedFigures]) -> str:
    """Subject by subject, with the estimators and scenarios of each together."""
    several = len({each.scenario for each in figures}) > 1
    by_subject: dict[str, list[SimulatedFigures]] = {}
    for each in sorted(figures, key=lambda each: (each.figure, each.level != TOTAL, each.level == DOMAIN)):
        by_subject.setdefault(subject(each), []).append(each)
    rows = [
        ["" if position else title, _whose(each, several), *_cells(each)]
        for title, own in by_subject.items()
        for position, each in enumerate(own)
    ]
    return html_table(["", "", "|Bias|", "True error", "Claimed ÷ true", "Coverage", "Precision"], rows)


def _whose(figures: SimulatedFigures, with_scenario: bool) -> Html:
    """A stored review may name an estimator that this release does not have."""
    name = estimator_cell(figures.estimator) if figures.estimator in LABELS else plain(figures.estimator)
    scenario = f" <small>{plain(figures.scenario)}</small>" if with_scenario else ""
    return Html(f'<div style="text-align:left">{name}{scenario}</div>')


def _cells(figures: SimulatedFigures) -> list[str]:
    def error(value: float | None) -> str:
        if value is None:
            return MISSING
        return f"{100 * value:,.2f} pp" if figures.figure == "growth" else percent(value, 2)

    coverage = MISSING if figures.coverage is None else percent(figures.coverage)
    if 0 < figures.with_interval < _NEARLY_ALWAYS:
        coverage = Html(f"{coverage} <small>of the {percent(figures.with_interval, 0)} that have one</small>")
    word, colour = READINGS[figures.reading]
    return [
        error(figures.bias),
        error(figures.true_error),
        MISSING if figures.claimed_to_true is None else f"{figures.claimed_to_true:,.2f}",
        coverage,
        Html(f'<b style="color:{colour};white-space:nowrap">{word}</b>')
        if figures.with_interval
        else "None is claimed",
    ]
