"""A simulation in words: the verdict on each estimator, and the summary by size class."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from saecore.base.errors import counted
from saecore.base.words import joined
from saecore.present.style import LABELS, MUTED
from saecore.present.tables.summaries import Html, estimator_cell, html_table
from saecore.present.text import MISSING, percent, plain
from saecore.simulation.measures import SIZE_CLASSES
from saecore.simulation.verdicts import (
    CLAIMED_TO_TRUE,
    FEWEST_SAMPLES,
    LEAST_COVERAGE,
    MOST_FALSE_GOOD,
    Answer,
    Finding,
    Reading,
    Verdict,
)

Labels = Mapping[str, str]
"""What to call each scenario."""

RULES = (
    f"Yes needs coverage of at least {LEAST_COVERAGE:.0%} in the small domains and in the rest; at most "
    f"{MOST_FALSE_GOOD:.0%} of the good estimates off by more than a third; and a claimed RMSE of {CLAIMED_TO_TRUE[0]} "
    f"to {CLAIMED_TO_TRUE[1]} times the true one in the median domain. ± is the 95% Monte Carlo margin: where it "
    "reaches across a limit, the answer is unclear. A single domain fails if it misses a limit by more than chance."
)
SIZES = {
    "small": f"Under {SIZE_CLASSES['medium']}",
    "medium": f"{SIZE_CLASSES['medium']} to {SIZE_CLASSES['large'] - 1}",
    "large": f"{SIZE_CLASSES['large']} or more",
    "all": "All",
}
_ANSWERS: dict[Answer, tuple[str, str]] = {
    "yes": ("✓ Yes", "#0b6b53"),
    "no": ("✗ No", "#b3361f"),
    "unclear": ("? Unclear", "#8a5a00"),
    "none": (MISSING, MUTED),
}
READINGS: dict[Reading, tuple[str, str]] = {
    "yes": ("✓ Holds", _ANSWERS["yes"][1]),
    "confident": ("✗ Too confident", _ANSWERS["no"][1]),
    "cautious": ("△ Too cautious", "#1f5a99"),
    "unclear": _ANSWERS["unclear"],
    "none": _ANSWERS["none"],
}
_OVERALL: dict[Reading, str] = {
    "confident": "Too confident, with less precision than is claimed: {}.",
    "cautious": "Too cautious, with more precision than is claimed: {}.",
    "yes": "In the domains, the claimed precision holds on average for {}.",
    "unclear": "These samples cannot settle it for {}.",
    "none": "There is nothing to judge for {}.",
}
_NEARLY = 0.93
_AMPLY = 0.98
_MOST_NAMED = 12


def headline(found: Sequence[Verdict], labels: Labels, samples: int) -> str:
    """For which estimators all three answers are yes, and for which not. Plain text."""
    if samples < FEWEST_SAMPLES:
        return f"Too few samples for a verdict: it takes {FEWEST_SAMPLES} at the least, and about 200 for a firm one."
    sentences = []
    for answer, sentence in _OVERALL.items():
        by_scenario = {
            label: [LABELS[each.estimator] for each in found if (each.scenario, each.reading) == (scenario, answer)]
            for scenario, label in labels.items()
        }
        parts = [
            f"{joined(*names)} ({label})" if len(labels) > 1 else joined(*names)
            for label, names in by_scenario.items()
            if names
        ]
        count = sum(map(len, by_scenario.values()))
        if parts:
            sentences.append(sentence.format("; ".join(parts) if count <= _MOST_NAMED else f"{count} rows below"))
    return " ".join(sentences)


def verdicts_html(found: Sequence[Verdict], labels: Labels, noun: str = "domain") -> str:
    """Three sentences for each estimator and scenario. `noun` is what `Verdict.domains` counts."""
    rows = ([_row_head(each.estimator, each.scenario, labels), *_sentences(each, noun)] for each in found)
    header = ["Estimator", "Does 95% mean 95%?", "Does good mean good?", "Is the claimed RMSE real?"]
    return html_table(header, rows, numeric=False)


def _row_head(estimator: str, scenario: str, labels: Labels) -> Html:
    if len(labels) <= 1:
        return estimator_cell(estimator)
    below = f'<br><span style="font-weight:400;white-space:normal">{plain(labels[scenario])}</span>'
    return Html(estimator_cell(estimator) + below)


def _sentences(verdict: Verdict, noun: str) -> list[Html]:
    if not verdict.with_interval:
        return [_cell("none", text) for text in ("It gave no interval.", "It gave no class.", "It gave no RMSE.")]
    return [_coverage(verdict, noun), _good(verdict, noun), _rmse(verdict.claimed_to_true)]


def _cell(answer: Answer, text: str, weaker_yes: str = "") -> Html:
    word, colour = _ANSWERS[answer]
    word = (answer == "yes" and weaker_yes) or word
    if answer != "none":
        word += "."
    return Html(f'<b style="color:{colour}">{word}</b> {text}')


def _share(finding: Finding) -> str:
    margin = f"&nbsp;±&nbsp;{100 * finding.margin:.1f}" if math.isfinite(finding.margin) else ""
    return f"{percent(finding.value)}{margin}"


def _exceptions(count: int, verdict: Verdict, noun: str) -> str:
    text = f"Fails in {count:,} of {counted(verdict.domains, noun)}."
    return f' <b style="white-space:nowrap">{text}</b>' if count else ""


def _coverage(verdict: Verdict, noun: str) -> Html:
    small = verdict.coverage_small
    rest = verdict.coverage_rest
    measured = [each for each in (small, rest) if each.answer != "none"]
    text = f"Intervals cover {_share(measured[0])}"
    text += f" in small domains and {_share(rest)} in the rest." if len(measured) > 1 else "."
    if verdict.with_interval < 0.995:
        text += f" No interval in {percent(1 - verdict.with_interval, 0)} of cases."
    exceptions = _exceptions(verdict.undercovered, verdict, noun)
    lowest = min(each.value for each in measured)
    word = ""
    if exceptions:
        word = "✓ Mostly"
    elif lowest < _NEARLY:
        word = "✓ Nearly"
    elif lowest > _AMPLY:
        word = "✓ At least"
    return _cell(verdict.coverage, text + exceptions, word)


def _good(verdict: Verdict, noun: str) -> Html:
    if verdict.false_good.answer == "none":
        return _cell("none", "No estimate was classed good.")
    share = percent(verdict.good, 0) if verdict.good >= 0.01 else "Under 1%"
    text = f"{share} are classed good, and {_share(verdict.false_good)} of those miss by over a third."
    exceptions = _exceptions(verdict.falsely_good, verdict, noun)
    return _cell(verdict.false_good.answer, text + exceptions, "✓ Mostly" if exceptions else "")


def _rmse(finding: Finding) -> Html:
    if finding.answer == "none":
        return _cell("none", "It made no error to compare with.")
    margin = f"&nbsp;±&nbsp;{finding.margin:,.2f}" if math.isfinite(finding.margin) else ""
    text = f"It is {finding.value:,.2f}{margin} times the true one."
    if finding.answer != "no":
        return _cell(finding.answer, text)
    word, colour = READINGS["confident" if finding.value < 1 else "cautious"]
    return Html(f'<b style="color:{colour}">{word}.</b> {text}')


def size_classes_html(summary: pd.DataFrame, labels: Labels, units_of: str) -> str:
    """From `Simulation.summary`: by estimator and size class, with the scenarios side by side."""
    rows = []
    for estimator, own in summary.groupby("estimator", sort=False):
        ordered = own.sort_values("size_class", key=lambda sizes: sizes.map([*SIZES].index), kind="stable")
        for position, row in enumerate(ordered.to_dict("records")):
            ratio = row["claimed_to_true"]
            cells = [
                f"{row['domains']:,}",
                percent(row["absolute_relative_bias"]),
                percent(row["squared_bias_share"], 0),
                percent(row["true_rrmse"]),
                f"{ratio:,.2f}" if math.isfinite(ratio) else MISSING,
                *(percent(row[name]) for name in ("coverage", "good", "false_good")),
            ]
            if len(labels) > 1:
                cells.insert(0, plain(labels[row["scenario"]]))
            form = "<b>{}</b>" if row["size_class"] == "all" else "{}"
            shown = [Html(form.format(each.replace(" ", "&nbsp;"))) for each in (SIZES[row["size_class"]], *cells)]
            rows.append(["" if position else estimator_cell(str(estimator)), *shown])
    header = ["Estimator", f"Units of {units_of}"]
    if len(labels) > 1:
        header.append("Scenario")
    header += ["Domains", "|Bias|", "Bias² ÷ MSE", "True RRMSE", "Claimed ÷ true", "Coverage", "Good", "False good"]
    return html_table(header, rows)
