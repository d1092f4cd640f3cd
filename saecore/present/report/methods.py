"""One scenario's methods in words, written from its settings."""

from collections.abc import Iterator, Sequence

from saecore.estimators.ipw import exact_if_whole
from saecore.present.style import LABELS
from saecore.present.text import number
from saecore.review.tables import ON_SOURCE
from saecore.study.settings import Estimator, Settings

_WORKING_MODELS = {
    "linear": "a linear regression",
    "hurdle": "a hurdle model, a logistic regression for y > 0 times a linear one for the positive values,",
    "knn": "the inverse-distance mean of the {k} nearest other units, measured",
    "linear-mixed": "a linear mixed model with a random effect for each domain,",
    "logistic-mixed": "a logistic mixed model with a random effect for each domain,",
}
_VARIANCES = {
    "rwy": "the Rao–Wu–Yue bootstrap with {replicates:,} replicates, without a finite-population correction",
    "bootstrap": "the Rao–Wu–Yue bootstrap with {replicates:,} replicates and a finite-population correction",
    "linearised": "Taylor linearisation on the whole stratified design",
    "kott": "the with-replacement formula for the weighted residuals of the domain's own sample (Kott's method)",
}
_SINGLE_UNIT = {
    "average": "A stratum with one sampled unit takes the average variance of the domain's other strata.",
    "certainty": "A stratum with one sampled unit adds no variance.",
    "error": "",
}
_FITS = {"reml": "REML", "ml": "maximum likelihood", "moments": "the method of moments"}
_EBP = {
    "none": "With no transformation of y, it equals the unit EBLUP.",
    "log": "The model is fitted to log y, and a unit's prediction is exp(μ + v/2), with v its predictive variance.",
    "sqrt": "The model is fitted to √y, and a unit's prediction is μ² + v, with v its predictive variance.",
}


def methods(settings: Settings, estimators: Sequence[Estimator] | None = None) -> dict[str, str]:
    """A paragraph by heading, for the `estimators` (by default those of the settings) and all that they rest on."""
    asked = settings.estimators if estimators is None else estimators
    used = {name for name in asked if not settings.missing_input(name)}
    on_mc = bool(settings.sample and used & {"mc", "eblup"})
    on_ipw, calibration = bool(used & {*ON_SOURCE}), settings.calibration
    on_direct = bool(used & {"direct", "yl"}) or (on_mc and "direct" in (calibration.baseline, calibration.fallback))
    parts = [
        ("Data", True, _data),
        ("Direct", on_direct, _direct),
        ("Working model", (on_mc and calibration.prediction) or (on_ipw and _weights_predictions(settings)), _working),
        ("MC", on_mc, _mc),
        ("Design variance", settings.sample and (on_mc or on_direct), _variance),
        ("EBLUP", "eblup" in used, _eblup),
        ("Participation model", on_ipw or ("yl" in used and settings.source), _participation),
        ("YL", "yl" in used, _yl),
        ("IPW", on_ipw, _ipw),
        ("IPW-FH", "ipw_fh" in used, _ipw_fh),
        ("VI-FH", "vifh" in used, _vifh),
        ("Unit-level model", used & {"unit_eblup", "ebp"}, _nested_error),
        ("EBP", "ebp" in used, _ebp),
        ("Quality classes", True, _quality),
    ]
    written = {heading: " ".join(filter(None, write(settings))) for heading, applies, write in parts if applies}
    lacking = {name: settings.missing_input(name) for name in asked if name not in used}
    return written | {LABELS[name]: f"Not computed: it needs {what}." for name, what in lacking.items()}


def _joined(*items: str | None) -> str:
    *first, last = filter(None, items)
    return f"{', '.join(first)} and {last}" if first else last


def _weights_predictions(settings: Settings) -> bool:
    return bool(settings.sample and settings.source and settings.source.measures == "proxy")


def _data(settings: Settings) -> Iterator[str]:
    frame, sample, source, areas = settings.frame, settings.sample, settings.source, settings.areas
    if areas:
        yield f"The input is a table of ready-made direct estimates ({areas.estimate}) and their variances."
    if frame:
        y = sample.y if sample else settings.value("source.value")
        yield f"The {settings.estimation.parameter} of {y} is estimated for each {frame.domain} of the frame."
    if sample:
        weights = f"the design weights d in {sample.weight}" if sample.weight else "design weights d = N/n by stratum"
        strata = sample.stratum or settings.value("frame.stratum")
        design = (
            strata and f"strata given by {strata}",
            sample.psu and f"primary sampling units given by {sample.psu}",
        )
        yield f"The probability sample A has {_joined(weights, *design)}."
        if sample.nonresponse == "reweight":
            yield "Where y is missing, the respondents are reweighted, which takes nonresponse as random within strata."
    if source:
        held = "y itself" if source.measures == "y" else "a proxy of y"
        added = ", added up over each unit's rows" if source.duplicates == "sum" else ""
        yield f"The non-probability source B holds {source.value}{added}, which is {held}."
    if settings.totals:
        yield f"A table gives known totals by {'domain' if settings.totals.domain else 'region'}."
    if any(getattr(table, "period", None) for table in settings.tables.values()):
        yield "Each period is estimated on its own."


def _direct(settings: Settings) -> Iterator[str]:
    direct = settings.direct
    if settings.areas:
        yield "The ready-made estimates are taken as given, with normal intervals. A variance of 0 counts as unknown."
        return
    if direct.kind == "greg":
        where = "in each domain" if direct.level == "domain" else "over the whole frame"
        yield f"GREG: the weights are calibrated linearly to {_joined('the number of units', *direct.x)} {where}."
        yield "Where that cannot be solved, the Hájek estimator stands in."
    else:
        formula = {"hajek": "Hájek estimator, N Σdy/Σd", "ht": "Horvitz–Thompson estimator, Σdy"}[direct.kind]
        yield f"The total is the {formula}, over the domain's sampled units."
    if settings.estimation.parameter == "mean":
        yield "A mean is the total over the domain's size N."
    yield "A domain with no sampled unit has no estimate, and one observed in full is exact."


def _working(settings: Settings) -> Iterator[str]:
    model, source = settings.working_model, settings.source
    terms = [*model.x, *([source.value] if source else [])]
    kind = _WORKING_MODELS[model.kind].format(k=model.k)
    yield f"y is predicted for every unit of {'B' if source else 'the frame'} by {kind}"
    yield f"on {_joined(*terms)}." if terms else "on no variable."
    where = "the units that are in both A and B" if source else "A"
    yield f"It is fitted to {where}, {'with' if model.weighted else 'without'} the design weights."


def _distance(settings: Settings) -> str:
    calibration = settings.calibration
    bounded = ""
    if calibration.bounds:
        bounded = ", keeping each weight between {} and {} times its start".format(*map(number, calibration.bounds))
    return f"by the {calibration.distance} distance{bounded}"


def _calibration_set(settings: Settings) -> str:
    calibration = settings.calibration
    return f"the totals of {_joined(*calibration.x)} in each {calibration.level}" if calibration.x else ""


def _mc(settings: Settings) -> Iterator[str]:
    calibration = settings.calibration
    start = "the direct estimator's weights" if calibration.baseline == "direct" else "the design weights"
    split = " inside and outside B" if settings.source and calibration.prediction else ""
    own = [
        *([f"the domain's number of units{split}"] if calibration.type == "ht" else []),
        *(["the domain's total of the predictions"] if calibration.prediction else []),
    ]
    kind = "Model calibration" if calibration.prediction else "Model-free calibration"
    targets = [*own, *filter(None, [_calibration_set(settings)])]
    yield f"{kind}: {start} are adjusted {_distance(settings)}, to meet {'; and '.join(targets) or 'no total'}."
    yield f"The total is {'Σwy' if calibration.type == 'ht' else 'N Σwy/Σw'}."
    stand_in = {
        "direct": "the direct estimator",
        "difference": "the difference estimator Σμ + Σd(y − μ), with μ a unit's expected y,",
    }[calibration.fallback]
    yield f"Where a domain has too few sampled units or no solution, {stand_in} stands in."


def _variance(settings: Settings) -> Iterator[str]:
    estimation = settings.estimation
    stabilised = estimation.variance == "stabilised"
    method = _VARIANCES["bootstrap" if stabilised else estimation.variance].format(replicates=estimation.replicates)
    yield f"The variance of the estimators that weight A comes from {method}."
    if estimation.variance not in ("linearised", "kott"):
        yield "Each replicate repeats the weighting, with the predictions and the calibration totals held fixed."
    if stabilised:
        yield (
            "That variance v is stabilised as (νv + 4vₐ)/(ν + 4), where ν counts the domain's freely sampled units "
            "less its constraints, and vₐ is the squared error that a model of the whole sample anticipates. It is "
            "raised where the weights leave a known imbalance, or units could not be sampled. Intervals use t."
        )
    else:
        yield "Intervals are the estimate ± 1.96 standard errors."
    yield _SINGLE_UNIT[estimation.single_unit_strata] * (estimation.variance != "kott")


def _covariates(settings: Settings, scale: str, *more: str) -> str:
    terms = _joined("an intercept", *settings.area_model.z, *more)
    return f"on the {scale} scale, with {terms}"


def _sized(settings: Settings) -> bool:
    return settings.area_model.size_effect and bool(settings.sample)


def _fay_herriot(settings: Settings) -> Iterator[str]:
    model = settings.area_model
    yield f"The Fay–Herriot model is fitted by {_FITS[model.method]} {_covariates(settings, model.scale)}."
    if model.z and not settings.areas:
        yield f"A covariate is the domain's {settings.estimation.parameter} of the column, or a function of it."
    if _sized(settings):
        yield "A size effect lets a domain of few units stray further from the regression."
        yield "Where a domain's input contradicts the model, its RMSE is the gap between the two."
    if model.mse == "bootstrap":
        yield f"The MSE comes from a parametric bootstrap with {settings.estimation.replicates:,} replicates."
    elif _sized(settings):
        yield "The MSE is analytic, and averaged over the model variances that the restricted likelihood supports."
    else:
        yield "The MSE is the analytic second-order approximation."
    if model.scale == "log":
        yield "A prediction η is taken back as exp(η + MSE/2)."
    yield "A domain with no usable input gets the regression's synthetic estimate."


def _eblup(settings: Settings) -> Iterator[str]:
    given = "ready-made estimate" if settings.areas else "MC estimate (the direct one, if MC is wholly unavailable)"
    yield f"Each domain's {given} is blended with a regression across domains."
    yield from _fay_herriot(settings)


def _participation(settings: Settings) -> Iterator[str]:
    terms = _joined("an intercept", *settings.selection.x)
    yield f"The propensity π to be in B comes from a logistic regression on {terms}, fitted to the whole frame."
    yield "Selection is assumed to be ignorable given these variables, which the data cannot confirm."


def _yl(settings: Settings) -> Iterator[str]:
    noisy = settings.value("areas.noisy") or f"B's {settings.estimation.parameter} weighted by 1/π"
    covariates = _covariates(settings, settings.area_model.scale, noisy)
    yield f"The Ybarra–Lohr model smooths the direct estimates {covariates}."
    yield "It allows for the sampling error of that last covariate,"
    if settings.areas:
        yield "whose variance is given."
    else:
        yield f"whose variance comes from {settings.estimation.replicates:,} samples of a pseudo-population."
    yield "It has a size effect." * _sized(settings)
    yield "The MSE is a delete-one-domain jackknife. A domain without the covariate gets plain Fay–Herriot."


def _ipw(settings: Settings) -> Iterator[str]:
    targets = "; and ".join(filter(None, ("the domain's number of units", _calibration_set(settings))))
    yield f"The weights 1/π of B are adjusted {_distance(settings)}, to meet {targets}."
    yield "Where that cannot be solved, they meet the number of units alone." * bool(settings.calibration.x)
    if _weights_predictions(settings):
        included = "is added to" if settings.selection.model_error else "is left out of"
        yield f"They weight the working model's predictions, whose error {included} the MSE."
    elif settings.value("source.measures") == "proxy":
        yield "They weight the proxy, so the result estimates the proxy and not y."
    yield f"The variance comes from a multiplier bootstrap with {settings.estimation.replicates:,} replicates,"
    yield "each of which refits the participation model."
    if settings.estimation.variance == "stabilised":
        yield "It is corrected for the finite population and stabilised, and a bias that the data reveal is added."
    if exact_if_whole(settings):
        yield "A domain that B covers whole has weights of 1."


def _ipw_fh(settings: Settings) -> Iterator[str]:
    yield "Each domain's IPW estimate is blended with a regression across domains."
    yield from _fay_herriot(settings)


def _vifh(settings: Settings) -> Iterator[str]:
    vifh, selection = settings.vifh, settings.selection
    yield f"The variance-inflated Fay–Herriot model smooths the IPW estimates {_covariates(settings, vifh.scale)}."
    yield "Each estimate has either its own variance or an inflated one. The prior probability of the first is a score"
    balance = f"the balance of {_joined(*selection.balance_terms)}" if selection.balance_terms else "balance"
    yield f"from B's coverage, the variation of the weights, and {balance}."
    yield f"A domain takes part with at least {selection.min_frame:,} units, {selection.min_source:,} of them in B."
    fit = "maximum likelihood" if vifh.fit == "ml" else f"an iteration of moments, damped by {number(vifh.damping)}"
    yield f"The mixture is fitted by {fit}."
    yield f"The MSE comes from a pseudo-population bootstrap with {vifh.replicates:,} replicates, and is raised where"
    yield "few donors make it too small."


def _nested_error(settings: Settings) -> Iterator[str]:
    model = settings.unit_model
    yield f"A nested-error model with {_joined('an intercept', *model.x)} and a random effect for each domain is"
    yield "fitted to A by REML."
    yield "Coefficients and effects use the design weights (pseudo-EBLUP)." * model.weighted
    yield "A domain's total is its sampled y plus a prediction for each other unit; the unit EBLUP predicts y as it is."
    yield f"The MSE comes from a parametric bootstrap with {model.replicates:,} replicates. It trusts the model."


def _ebp(settings: Settings) -> Iterator[str]:
    yield f"The empirical best predictor under the unit-level model. {_EBP[settings.unit_model.transform]}"


def _quality(settings: Settings) -> Iterator[str]:
    good, sufficient = (f"{100 * each:g}%" for each in (settings.quality.good, settings.quality.sufficient))
    yield f"The RRMSE is the root MSE over the absolute estimate. An estimate is good below {good}, sufficient up to"
    yield f"{sufficient}, unreliable above, and unavailable without an RRMSE. Unless the review decides otherwise, good"
    yield "cells are published, sufficient ones are published with a caution, and the rest are suppressed."
