"""A table's measure of precision and the range of its estimates: what the names say, and the variance that follows."""

import re

import numpy as np
from scipy import special

from saecore.base.arrays import Floats
from saecore.base.errors import Notice
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.published import PublishedTable
from saecore.data.population import ShareEvidence
from saecore.data.profiles import words_of
from saecore.study.file_settings import MEASURES, AreasSettings

PERCENT = 100.0
_STANDARD_ERROR = r"se|s e|sd|sem|ste|stderr|stderror|std|stdev|rmse|(?:standard|std|st|sampling) (?:err\w*|dev\w*)"
_NAMES = {
    "variance": rf"(?:{_STANDARD_ERROR}) sq\w*|sq\w* (?:{_STANDARD_ERROR})|variance|varianz|varianza|vardir",
    "cv": (
        r"cv|c v|rse|rrmse|relse|(?:coef\w*|co) (?:of |de )?var\w*|variationskoeffizient|"
        rf"rel(?:ative)? (?:{_STANDARD_ERROR}|err\w*)"
    ),
    "margin": r"moe|margin of err\w*|err\w* margin|marge d erreur|half ?width|ci",
    "standard_error": rf"{_STANDARD_ERROR}|standardfehler|erreur type|ecart type|error estandar",
}
"""In the order in which they are tried, so that a relative standard error is a CV."""
_WEAK_NAMES = {"variance": "var|mse", "margin": "margin"}
_BOUNDS = re.compile(r"\b(?:lower|upper|low|high|lo|hi|lcl|ucl|lci|uci|lb|ub)\b")
_SAMPLE_SIZE = re.compile(
    r"n|ni|nd|(?:n ?)?(?:obs|observations|respondents|sampled?)|sample ?(?:size|n)|unweighted \w+"
)
_CENSUS_MARGIN = re.compile(r"[A-Z]{1,2}\d\w*_\d+P?M")
"""A margin's name in the American Community Survey, such as B19013_001M. Its confidence level is 90%."""
_IN_PERCENT = re.compile(r"\b(?:percent\w*|per cent|pct|perc|prozent|pourcent\w*)\b")
_OF_SHARE = re.compile(r"\b(?:rate|share|proportion|prevalence|coverage|quote|taux)\b")


def measure_named(name: str) -> str | None:
    """The measure of precision that a column's name says it holds, as a key of `[areas]`."""
    if _CENSUS_MARGIN.fullmatch(name):
        return "margin"
    words = " ".join(words_of(re.sub(r"(?i)(?<![a-z])(se|sd)(?:_?\^?2|²)$", r"\1 squared", name)))
    if _BOUNDS.search(words):
        return None
    for names in (_NAMES, _WEAK_NAMES):
        for measure, pattern in names.items():
            if re.search(rf"\b(?:{pattern})\b", words):
                return measure
    return None


def names_a_bound(name: str) -> bool:
    """Whether the name is that of an end of an interval, such as `ci_low` or `upper95`."""
    words = [each for each in words_of(name) if each not in ("ci", "bound", "limit")]
    return len(words) == 1 and bool(_BOUNDS.fullmatch(words[0]))


def is_sample_size(name: str) -> bool:
    """A capital N alone is the size of the population."""
    return name != "N" and bool(_SAMPLE_SIZE.fullmatch(" ".join(words_of(name))))


def confidence_named(name: str) -> float | None:
    """The confidence level that a margin's name shows, as `moe_90` does."""
    if _CENSUS_MARGIN.fullmatch(name):
        return 0.9
    level = re.search(r"(?<!\d)(?:90|95|99)(?!\d)", name)
    return int(level[0]) / PERCENT if level else None


def variance_of(settings: AreasSettings, given: Floats, estimate: Floats, cv_in_percent: bool) -> Floats:
    """v from a standard error s, a CV of s/|t|, or a margin of s times the normal quantile of its confidence level."""
    if settings.variance:
        return given
    if settings.cv:
        return (given * estimate / (PERCENT if cv_in_percent else 1)) ** 2
    if settings.confidence:
        return (given / special.ndtri((1 + settings.confidence) / 2)) ** 2
    return given**2


def check_names(file: RoleTable, settings: AreasSettings) -> None:
    """Warn where a column's name says that it holds another measure, or a margin at another level."""
    for key, taken in ((settings.measure, settings.measure), ("noisy_variance", "variance")):
        named = measure_named(file.names.get(key, ""))
        if named and named != taken:
            remedy = f"name it as areas.{named}" if key == settings.measure else "convert it to a variance"
            _warn_of_column(
                file,
                "measure-misnamed",
                key,
                f"the name says that it holds a {MEASURES[named]}, but areas.{key} takes it as a {MEASURES[taken]}. "
                f"If the name is right, every RMSE and class is wrong: {remedy}.",
            )
    level = confidence_named(file.names.get("margin", ""))
    if level and settings.confidence and level != settings.confidence:
        found = f"the name suggests a level of {level:.0%}, but areas.confidence is {settings.confidence:g}."
        _warn_of_column(file, "confidence-misnamed", "margin", found)


def is_cv_in_percent(file: RoleTable, settings: AreasSettings, cv: Floats, estimate: Floats) -> bool:
    """An estimate that cannot be negative seldom has a CV above 1, so a column of mostly larger ones is in percent."""
    if settings.cv_in_percent is not None:
        return settings.cv_in_percent
    if _has_percent_signs(file, "cv"):
        return True
    key = "areas.cv_in_percent"
    if _named_percent(file.names["cv"]) and not _named_percent(file.names["estimate"]):
        reason = "the name says so"
    elif 2 * (cv > 1).sum() <= (cv > 0).sum():
        return False
    elif (estimate < 0).any():
        advice = f"Estimates of both signs can have such CVs. Set {key} to true if 12 means 12%, and else to false."
        file.refuse("cv", np.flatnonzero(cv > 1), "a CV above 1", advice)
        return False
    else:
        reason = "most are above 1"
    found = f"the CVs were read as percentages, since {reason}. Set {key} to true to confirm that, or to false."
    _warn_of_column(file, "cv-in-percent", "cv", found)
    return True


def share_of(file: RoleTable, settings: AreasSettings, estimate: Floats) -> tuple[ShareEvidence, float]:
    """Whether the estimates are proportions, and what their whole is. A declared range that they leave is refused."""
    name = file.names["estimate"]
    values = estimate[np.isfinite(estimate)]
    shown_in_percent = _has_percent_signs(file, "estimate")
    mostly_above_one = 2 * (values > 1).sum() > (values > 0).sum()
    in_percent = shown_in_percent or (_named_percent(name) and bool((values > 1).any()))
    if settings.proportion or settings.percent:
        if not (settings.percent or shown_in_percent) and (in_percent or mostly_above_one) and values.max() <= PERCENT:
            found = "the proportions go above 1, and were read as percentages. Set areas.percent = true to confirm it."
            _warn_of_column(file, "read-as-percent", "estimate", found)
            in_percent = True
        whole = PERCENT if settings.percent or in_percent else 1.0
        advice = "Correct them. If the estimates are percentages, set areas.percent = true."
        if whole == PERCENT or mostly_above_one:
            advice = "Correct them, or do not declare the estimates to be proportions or percentages."
        outside = np.flatnonzero((estimate < 0) | (estimate > whole))
        file.refuse("estimate", outside, f"a proportion outside 0 to {whole:g}", advice, show=True)
        return "declared", whole
    if settings.proportion is False or not len(values) or values.min() < 0 or values.max() > PERCENT:
        return "no", 1.0
    if in_percent:
        return "evident", PERCENT
    if values.max() <= 1:
        return "evident", 1.0
    return ("possible", PERCENT) if _OF_SHARE.search(" ".join(words_of(name))) else ("no", 1.0)


def check_units(file: RoleTable, settings: AreasSettings, variance: Floats, share: ShareEvidence, whole: float) -> None:
    """A standard error or a margin must be in the estimates' own unit."""
    key = settings.measure
    in_points = _has_percent_signs(file, "estimate") or (share != "no" and whole == PERCENT)
    if key != "cv" and _has_percent_signs(file, key) and (key == "variance" or not in_points):
        advice = "Give them in the estimates' unit. A standard error as a share of the estimate is areas.cv."
        file.refuse(key, np.flatnonzero(np.isfinite(variance)), "a percent sign", advice)
    elif (
        key != "cv" and _named_percent(file.names[key]) and not in_points and not _named_percent(file.names["estimate"])
    ):
        found = "the name says percent, but the values were taken in the estimates' unit. A relative error is areas.cv."
        _warn_of_column(file, "measure-in-percent", key, found)
    elif share == "declared" and 2 * (variance > whole**2 / 4).sum() > np.isfinite(variance).sum():
        found = "most values are larger than the error of a proportion can be. Give them in the estimates' unit."
        _warn_of_column(file, "measure-in-percent", key, found)


def _named_percent(name: str) -> bool:
    """`CV (%)` does say so, and `95% margin` does not."""
    without_level = re.sub(r"\d\d ?(?:%|pct|percent)", "", name)
    return "%" in without_level or bool(_IN_PERCENT.search(" ".join(words_of(without_level))))


def _has_percent_signs(file: RoleTable, key: str) -> bool:
    assert isinstance(file.table, PublishedTable)
    marked = file.table.marked(file.names[key])
    return bool(marked and marked.percent.any())


def _warn_of_column(file: RoleTable, code: str, key: str, found: str) -> None:
    name = file.table.name
    file.findings.notices.append(Notice(code, f"{name}, column {file.names[key]!r}: {found}", file=name))
