"""One scenario's methods in words. Each estimator's entry gives its own paragraphs."""

from collections.abc import Iterable, Iterator, Sequence

from saecore.base.words import joined
from saecore.data.estimates import SELECTION_MODEL
from saecore.estimators.registry import ESTIMATORS, SAMPLE_CHECK, labels_over_periods, lineage, of_family
from saecore.present.policy import further_rules
from saecore.present.release.rounding import rule_in_words
from saecore.present.wording import key_label, value_label
from saecore.study.defaults import FORMATS, Y_KINDS
from saecore.study.description import Description
from saecore.study.fields import classification_name
from saecore.study.file_settings import MEASURES
from saecore.study.parameters import POVERTY, name_of
from saecore.study.ratios import TERMS
from saecore.study.settings import DEFAULT_GUARDS, Estimator, Settings
from saecore.tables.methods import derived_methods

_READING_ORDER = (
    *("Direct", "Working model", "MC", "Design variance", "Winsorising", "EBLUP"),
    *("Participation model", "YL", "IPW", "IPW-FH", "VI-FH"),
)
"""Each of these paragraphs leans on earlier ones. Any other follows them, in the order of the registry."""


def methods(settings: Settings, estimators: Sequence[Estimator] | None = None) -> dict[str, str]:
    """A paragraph by heading, for the `estimators` (by default those of the settings) and all that they rest on."""
    asked = settings.estimators if estimators is None else estimators
    if settings.terms:
        return _of_ratio(settings, asked)
    lacking = {name: settings.missing_input(name) for name in asked}
    used = {entry.name for name in asked if not lacking[name] for entry in lineage(name)}
    own: dict[str, Iterable[str]] = {}
    for name, entry in ESTIMATORS.items():
        if name in used and not entry.missing_input(settings):
            own.update(entry.methods(settings))
    paragraphs = {
        "Data": _data(settings),
        **{heading: own[heading] for heading in _READING_ORDER if heading in own},
        **own,
        **derived_methods(settings),
        "Checks": _checks(settings, used),
        "Guards": _changed_guards(settings),
        "Quality classes": _quality(settings),
    }
    written = {heading: text for heading, sentences in paragraphs.items() if (text := " ".join(sentences))}
    absent = {ESTIMATORS[name].label: f"Not computed: it needs {what}." for name, what in lacking.items() if what}
    return written | absent


def _of_ratio(settings: Settings, estimators: Sequence[Estimator]) -> dict[str, str]:
    """The numerator's methods, each followed by the denominator's where those differ."""
    assert settings.sample
    numerator, denominator = (methods(term, estimators) for term in settings.terms)
    paragraphs = {
        "Ratio": (
            f"Each estimate is the total of {settings.sample.y} over the total of {settings.sample.denominator}, both "
            "by the same estimator, on the same respondents. Its MSE is linearised, and allows for the covariance of "
            "the two; where that is not known, it is the most that their MSEs allow. A ratio whose denominator is "
            "within two RMSEs of 0 is not classed good. What follows holds for both totals, unless it says otherwise."
        )
    }
    for heading in {**numerator, **denominator}:
        if numerator.get(heading) == denominator.get(heading):
            paragraphs[heading] = numerator[heading]
            continue
        for term, own in zip(TERMS, (numerator, denominator), strict=True):
            if heading in own:
                paragraphs[f"{heading}, for the {term}"] = own[heading]
    return paragraphs


def _data(settings: Settings) -> Iterator[str]:
    frame = settings.frame
    sample = settings.sample
    source = settings.source
    areas = settings.areas
    if areas:
        yield f"The input is a table of ready-made direct estimates ({areas.estimate}) and their variances."
        if not areas.variance:
            level = f" at {100 * areas.confidence:g}% confidence" if areas.confidence else ""
            yield f"Each variance comes from the {MEASURES[areas.measure]}{level} in {getattr(areas, areas.measure)}."
    parameter = settings.estimation.parameter
    if frame:
        y = sample.y if sample else settings.value("source.value")
        domain = classification_name(frame.domain)
        yield f"The {name_of(parameter)} of {y} is estimated for each {domain} of the frame."
    elif sample and sample.domain:
        domain = classification_name(sample.domain)
        yield f"The {name_of(parameter)} of {sample.y} is estimated for each {domain}. There is no frame."
    if sample and parameter in POVERTY:
        weighted = "" if settings.estimation.poverty_line else ", weighted over all of A in each period"
        line = settings.estimation.line_in_words
        yield f"A unit is poor if its {sample.y} is below the poverty line z, which is {line}{weighted}."
        term = "1" if parameter == "poverty_rate" else f"(z − {sample.y})/z"
        yield f"The {name_of(parameter)} is the mean of a y that is {term} for the poor, and otherwise 0."
    if sample:
        weights = f"the design weights d in {sample.weight}" if sample.weight else "design weights d = N/n by stratum"
        strata = sample.stratum or settings.value("frame.stratum")
        design = (
            strata and f"strata given by {strata}",
            sample.psu and f"primary sampling units given by {sample.psu}",
        )
        yield f"The probability sample A has {joined(weights, *design)}."
        if sample.nonresponse == "reweight":
            yield "Where y is missing, the respondents are reweighted, which takes nonresponse as random within strata."
    if source:
        held = "y itself" if source.measures == "y" else "a proxy of y"
        added = ", added up over each unit's rows" if source.duplicates == "sum" else ""
        yield f"The non-probability source B holds {source.value}{added}, which is {held}."
    if settings.format > 1 or settings.estimation.y_kind != "signed":
        yield f"y is {Y_KINDS[settings.estimation.y_kind]}."
    if settings.totals:
        yield f"A table gives known totals by {'domain' if settings.totals.domain else 'region'}."
        if settings.totals.size:
            yield f"Its column {settings.totals.size} has the domains' sizes."
    if any(getattr(table, "period", None) for table in settings.tables.values()):
        together = labels_over_periods(settings)
        yield f"Each period is estimated on its own{f', except by {joined(*together)}' if together else ''}."


def _checks(settings: Settings, used: set[str]) -> Iterator[str]:
    guards = settings.guards
    if guards.within_range and settings.estimation.y_kind != "signed":
        yield "An estimate that y's range rules out is moved to the nearest possible value."
    on_selection = [
        entry.label for name, entry in ESTIMATORS.items() if name in used and entry.basis == SELECTION_MODEL
    ]
    if guards.sample_check and settings.sample and on_selection:
        by_domain, in_sum = (ESTIMATORS[name].label for name in SAMPLE_CHECK)
        yield (
            f"The RMSE of {joined(*on_selection)} is at least the gap to the {by_domain} plus that one's RMSE, "
            f"and the interval holds that one's. The sum over the domains is held against the sum of {in_sum}."
        )
    if guards.unit_residuals and used.intersection(of_family("unit")):
        yield "A unit-level model whose residuals contradict it is not classed good."


def _changed_guards(settings: Settings) -> Iterator[str]:
    usual = FORMATS[settings.format][settings.estimation.preset]
    changed = [
        f"{key_label(key)}: {value_label(key, value)}"
        for name, value in settings.guards
        if value != usual.get(key := f"guards.{name}", getattr(DEFAULT_GUARDS, name))
    ]
    if changed:
        yield f"These guards against an understated error depart from their defaults. {'; '.join(changed)}."


def _quality(settings: Settings) -> Iterator[str]:
    good, sufficient = (f"{100 * each:g}%" for each in (settings.quality.good, settings.quality.sufficient))
    yield f"The RRMSE is the root MSE over the absolute estimate. An estimate is good below {good}, sufficient up to"
    yield f"{sufficient}, unreliable above, and unavailable without an RRMSE."
    if rules := further_rules(settings):
        yield rules
    yield "Unless the review decides otherwise, good cells are published, sufficient ones are published with a caution,"
    yield "and the rest are suppressed."
    yield f"The files for release are rounded. {rule_in_words(settings.publication)}"


def choices(description: Description, scenario: str) -> dict[str, str]:
    """A paragraph on the defaults that were chosen from the data, each with its reason. Format 1 has none."""
    if description.scenarios[scenario].terms:
        of_terms = {term: choices(description.term(term), scenario) for term in TERMS}
        return {f"{heading}, for the {term}": text for term in TERMS for heading, text in of_terms[term].items()}
    sentences = []
    for each in description.choices(scenario):
        chosen = value_label(each.key, each.value)
        if description.overrides_choice(each, scenario):
            own = value_label(each.key, description.scenarios[scenario].value(each.key))
            sentences.append(f"{key_label(each.key)}: {own}, as the study says, in place of the default ({chosen}).")
        else:
            sentences.append(f"{key_label(each.key)}: {chosen}. {each.reason}")
    return {"Choice of defaults": " ".join(sentences)} if sentences else {}
