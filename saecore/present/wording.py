"""What people call each key of the study file and each of its values."""

from typing import Any

from saecore.models.registry import WORKING_MODELS
from saecore.present.style import LABELS
from saecore.study.parameters import NON_LINEAR, POVERTY, capitalised
from saecore.study.ratios import TERMS
from saecore.study.replicate_settings import REPLICATE_TYPES
from saecore.study.settings import Settings

_SCALES = "The relative and log scales suit totals of very different sizes. The relative one takes zeros and signs too."
WEIGHTS_FILE = (
    "weights.csv holds the ids of units, so keep it as you keep the data. Σwy is a domain's total under "
    "Horvitz–Thompson, Hájek and exact calibration. Under soft calibration, and where the difference estimator stands "
    "in, a model makes up the rest: add the domain's offset, Σμ − Σwμ, which format 2 gives in offsets.csv. Divide by "
    "the domain's size for a mean. The weights do not give an estimate whose note says that it was moved or "
    "winsorised, IPW of a proxy's predictions, or any model-based estimate."
)
ROLES = {
    "frame": "Frame",
    "sample": "Sample A",
    "source": "Source B",
    "areas": "Ready-made estimates",
    "totals": "Known totals",
    "replicate_weights": "Replicate weights",
    "covariances": "Covariances",
    "neighbours": "Neighbours",
    "map": "Map",
}


_TABLES = {"estimation": "Variance", "selection": "Participation"}

# A label and an explanation, by dotted key, or by the last part of a key that several files have.
_KEYS = {
    "title": ("Title", "Heads the pages and the report."),
    "variable.label": ("Label", "What the variable is called in headings, tables and the report."),
    "unit": ("Unit", "Such as EUR thousand. It is shown beside the figures."),
    "seed": ("Random seed", "The same seed gives the same replicates, and so the same figures."),
    "encoding": ("Encoding", "Choose or type another if letters with accents look wrong."),
    "separator": ("Separator", "The character between the columns."),
    "decimal": ("Decimal mark", "Decides whether 1,234 is about one or about a thousand."),
    "header_row": (
        "Header row",
        "The row that holds the columns' names, counted from 1. A study file writes no header as 0.",
    ),
    "sheet": ("Sheet", "The sheet of the workbook that holds the table."),
    "missing": ("Codes for a missing value", "Such as 9999. Type a code and press Enter."),
    "id": ("Unit id", "Links the files. It is read as text."),
    "domain": ("Domain", "The groups to estimate for."),
    "region": ("Region", "A coarser grouping that holds whole domains."),
    "aggregates": ("Also add up by", "Further groupings that hold whole domains. The total is always there."),
    "stratum": ("Stratum", "The strata of the sampling design."),
    "period": ("Period", "Each period gets its own estimates."),
    "label": ("Domain name", "Shown beside the domain's code."),
    "categorical": ("Numbers that are codes", "These columns enter a model as indicators."),
    "frame.truth": ("True y", "y for every unit, where it is known. It serves validation, and no estimator sees it."),
    "sample.y": ("Study variable y", "The variable whose totals or means are estimated."),
    "sample.denominator": ("Divided by", "A column of A. The ratio is the total of y over the total of this."),
    "sample.weight": ("Design weight", "Without it, the weight is N/n in each of the frame's strata, if any."),
    "sample.psu": ("Primary sampling unit", "Only for a clustered sample."),
    "sample.nonresponse": ("If y is empty", "Reweighting takes nonresponse to be random within strata."),
    "totals.size": ("Domain size", "Its number of units. Without it, a total is the weighted sum."),
    "source.value": ("Value", "What B holds for each of its units."),
    "source.measures": ("The value is", "A proxy is related to y, as VAT turnover is to survey turnover."),
    "source.duplicates": ("If a unit appears twice", "Add up where rows are parts, such as a firm's advertisements."),
    "areas.estimate": ("Direct estimate", "One for each domain and period."),
    "areas.variance": ("Its variance", "The sampling variance, not the standard error."),
    "areas.standard_error": ("Its standard error", "In the unit of the estimate."),
    "areas.cv": ("Its CV", "The standard error over the estimate."),
    "areas.margin": ("Its margin of error", "Half the width of the confidence interval."),
    "areas.confidence": ("Confidence level", "That of the margin. The table's notes give it."),
    "areas.cv_in_percent": ("A CV of 12% is written", "By default, the column's name and values decide."),
    "areas.proportion": ("The estimates are", "Proportions and their intervals are kept within their range."),
    "areas.percent": ("Percentages", "The estimates are proportions, from 0 to 100."),
    "areas.n": ("Sample size", "It shows how far each variance can be trusted, for smoothing them."),
    "areas.size": ("Domain size", "Its number of units, by which means and proportions are added up."),
    "areas.exclude": ("Rows that are not areas", "Such as a national total. They are left out."),
    "areas.as_given": ("Take the table as given", 'No row is left out as a total, and no number read as "no value".'),
    "areas.noisy": ("Estimated covariate", "A covariate with a sampling error of its own, for YL."),
    "areas.noisy_variance": ("The covariate's variance", "The variance, not the standard error."),
    "replicate_weights.id": ("Unit id", "By default, the column that is named as A's id."),
    "replicate_weights.period": ("Period", "Without one, a unit has the same replicate weights in every period."),
    "replicate_weights.prefix": ("Replicate columns", "Their names are this prefix and a number."),
    "replicate_weights.type": (
        "Replication method",
        "The survey's documentation names it, and it sets the scale.",
    ),
    "replicate_weights.rho": ("Fay's ρ", "0.5 if the weights are multiplied by 0.5 and 1.5."),
    "replicate_weights.scale": ("Scale", "The factor before the sum of squares. By default, the method's own."),
    "replicate_weights.rscales": ("Factor of each replicate", "Such as (n − 1)/n in a stratified jackknife."),
    "replicate_weights.centre": ("Deviations from", "Those from the estimate never give the smaller variance."),
    "replicate_weights.multipliers": (
        "They are multipliers",
        "Each is a factor on the design weight.",
    ),
    "covariances.domain": ("Domain", "Its code, as the estimates have it."),
    "covariances.period": ("One period", "A pair of periods may be given in either order."),
    "covariances.other_period": ("The other period", "A pair of periods may be given in either order."),
    "covariances.covariance": ("Covariance", "Of the two estimates' sampling errors. Not their correlation."),
    "neighbours.domain": ("Domain", "A domain with no row is an island."),
    "neighbours.neighbour": ("Its neighbour", "A border has two rows, one for each side."),
    "neighbours.weight": ("Weight", "A domain's weights are scaled to sum to 1. By default they are equal."),
    "time_model.period_effects": (
        "An intercept for each period",
        "For Rao–Yu. Without it, a movement that all domains share is smoothed too.",
    ),
    "map.key": ("Property with the domain code", "By default, the property that matches most domains."),
    "estimation.preset": ("Methods", "A preset fills in defaults. Switching sets all of them."),
    "estimation.estimators": ("Estimators", "One that fails never stops the others."),
    "estimation.parameter": ("Estimate each domain's", "The mean of a y of 0 and 1 is a proportion."),
    "estimation.poverty_line": ("Poverty line", "A unit is poor if its y is below this amount."),
    "estimation.poverty_share": ("Share of the median (%)", "Of A's weighted median of y, in each period."),
    "estimation.variance": ("Design variance", "Conditional and stabilised blend it with what a model expects."),
    "estimation.y_kind": ("Kind of y", "It chooses the default models, and the range that estimates are kept in."),
    "estimation.winsorise": ("Winsorise influential values", "Steadier design-based estimates, at the cost of a bias."),
    "estimation.model_mse": (
        "MSE from the unit-level model",
        "For Direct and MC. Under a cut-off, their RMSE then holds the bias that this model expects.",
    ),
    "calibration.soft": ("Soft calibration", "Totals are met as nearly as each domain's sample allows."),
    "calibration.softness": ("Softness", "The number of sampled units that closes half of the gap to a total."),
    "calibration.strictly_model_free": (
        "Strictly model-free",
        "Without predictions, neither the fallback nor the variance uses the working model.",
    ),
    "area_model.fill_variances": ("Fill in missing variances", "For ready-made estimates, from a variance function."),
    "area_model.smooth_variances": ("Smooth the variances", "For ready-made estimates, by a variance function."),
    "guards.limited_log_correction": ("Limit the correction for the log scale", "To the largest one given here."),
    "guards.within_range": ("Keep estimates possible", "No negative total of a positive y, and no share above 1."),
    "guards.sample_check": ("Check B's estimators against A", "What the sample contradicts enters their RMSE."),
    "guards.unit_residuals": ("Distrust a broken unit model", "If its residuals contradict it, nothing is good."),
    "guards.omitted_error": ("Never good without the model's error", "Where IPW weights predictions, and omits it."),
    "guards.model_in_basis": ("Name the model in the basis", "Where the stabilised variance leans on one."),
    "estimation.replicates": ("Bootstrap replicates", "More give steadier variances, and take longer."),
    "estimation.single_unit_strata": ("A stratum with one sampled unit", "Its variance cannot be estimated."),
    "direct.kind": ("Direct estimator", "Horvitz–Thompson is Σdy, Hájek is N·Σdy/Σd, and GREG calibrates d on x."),
    "direct.x": ("GREG variables", "What GREG calibrates on, beside the size."),
    "direct.level": ("GREG meets the totals of", "Each domain (LCAL), or the whole frame (LCALN)."),
    "working_model.kind": ("Working model", "Fitted where A and B overlap, to predict y for every unit of B."),
    "working_model.x": ("Working model variables", "The intercept and B's value are always included."),
    "working_model.k": ("Neighbours", "For nearest neighbours. A unit is never its own neighbour."),
    "working_model.weighted": ("Fit with the design weights", "By default every unit counts alike."),
    "calibration.x": ("Calibration set", "Further totals for the weights of MC and IPW to meet: Σwx = X."),
    "calibration.level": ("Meet its totals in", "By region gives two-level hybrid calibration."),
    "calibration.prediction": ("Calibrate on the predictions ŷ", "Without them, calibration is model-free."),
    "calibration.type": ("Type", "Horvitz–Thompson type is Σwy. Hájek type is N·Σwy/Σw."),
    "calibration.distance": ("Distance", "Raking keeps weights positive. Logit keeps w/d within the bounds."),
    "calibration.bounds": ("Bounds on w/d", "Calibrated over starting weight: one below 1, and one above."),
    "calibration.baseline": ("Start from", "The weights that calibration adjusts."),
    "calibration.fallback": ("Where MC cannot be solved", "The difference estimator is Σμ + Σd(y − μ)."),
    "area_model.z": ("Area covariates", "For EBLUP, YL and VI-FH. A function applies to the domain's total."),
    "area_model.scale": ("Area model scale", _SCALES),
    "area_model.method": ("Model variance by", "How the variance between domains is estimated."),
    "area_model.mse": ("MSE of the EBLUP", "The parametric bootstrap includes the back-transformation."),
    "area_model.size_effect": ("Size effect in the area model", "A total of few units strays further: σᵤ² + κ."),
    "selection.x": ("Participation variables", "What explains which units are in B, for IPW, YL and VI-FH."),
    "selection.balance": ("Balance variables", "By default, the columns of the participation model."),
    "selection.min_frame": (
        "Fewest frame units",
        "For a domain to have a score. Without one, VI-FH takes its variance as inflated.",
    ),
    "selection.min_source": (
        "Fewest units in B",
        "For a domain to have a score. Without one, VI-FH takes its variance as inflated.",
    ),
    "selection.model_error": ("Working model's error in the MSE of IPW", "It matters where B holds a proxy."),
    "vifh.fit": ("VI-FH fit", "The published iteration of moments overstates the inflation."),
    "vifh.scale": ("VI-FH scale", _SCALES),
    "vifh.damping": ("Damping", "Steadies the iteration of moments."),
    "vifh.replicates": ("VI-FH replicates", "Each repeats the whole pipeline."),
    "unit_model.x": ("Unit model variables", "For the unit EBLUP, the EBP, and the MSE from the unit-level model."),
    "unit_model.transform": ("Transformation of y", "For the EBP."),
    "unit_model.power": ("Box–Cox power", "0 is the logarithm. Left empty, it is estimated by REML."),
    "unit_model.shift": ("Box–Cox shift", "Added to y. Left empty, it is 0 unless some y is 0 or less."),
    "unit_model.draws": ("Monte Carlo draws", "The populations over which an EBP with no closed form is averaged."),
    "unit_model.weighted": ("Pseudo-EBLUP", "Uses the design weights."),
    "unit_model.replicates": ("Unit model replicates", "For the parametric bootstrap."),
    "guards.seen_residuals": (
        "Count the observed residuals",
        "With the stabilised variance: a rare large value with a large weight raises the anticipated error.",
    ),
    "guards.imbalance_floor": (
        "Count a known imbalance",
        "With the stabilised variance: an estimator with no working model keeps the error that its weights imply.",
    ),
    "guards.cut_off_floor": (
        "Count units below a cut-off",
        "With the stabilised variance: no replicate shows their error, so the anticipated one is the least.",
    ),
    "guards.effective_degrees": (
        "Widen intervals that rest on few units",
        "With the stabilised variance: t has fewer degrees of freedom where a few units carry the variance.",
    ),
    "guards.smoothed_log_variance": (
        "Smooth the variance of a logarithm",
        "With the size effect: ψ is taken at the prediction, or low estimates would count for too little.",
    ),
    "guards.likeliest_multiple": (
        "Let the data scale the size effect",
        "With the size effect: it is multiplied by 1, 3, 9 or 27, since a domain's units resemble each other.",
    ),
    "guards.averaged_mse": (
        "Allow for doubt about the model variance",
        "With the size effect: the MSE is averaged over the model variances that the data support.",
    ),
    "guards.cautious_interval": (
        "Widen the EBLUP's interval",
        "With the size effect: it uses t, and on the log scale it holds the symmetric interval too.",
    ),
    "guards.outlying_domain": (
        "Mark an outlying domain",
        "With the size effect: where the input contradicts the model, the RMSE is the gap between the two.",
    ),
    "guards.contradicted_synthetic": (
        "Mark a contradicted synthetic estimate",
        "On the log scale: where an input of 0 or less lies far below it, the RMSE is the gap between the two.",
    ),
    "guards.log_correction_limit": ("Largest correction for the log scale", "The limit on exp(MSE/2)."),
    "guards.whole_source": (
        "Leave a domain that B covers unweighted",
        "With the stabilised variance: its units have weight 1, and no error of selection.",
    ),
    "guards.out_of_reach_floor": (
        "Count units out of B's reach",
        "With the stabilised variance: B cannot show their noise, so the anticipated one is the least for IPW.",
    ),
    "guards.source_bias": (
        "Count a revealed bias of B",
        "With the stabilised variance: a bias that x or the sample A reveals enters the MSE of IPW.",
    ),
    "guards.few_donors": (
        "Raise VI-FH's MSE for few donors",
        "A population copied from a few units hardly varies, so its bootstrap MSE can be far too small.",
    ),
    "guards.binary_range": (
        "Keep to the range of a proportion",
        "For a y of 0 and 1: intervals stop at the possible values, and an estimate beyond them is marked.",
    ),
    "quality.good": ("Good below (%)", "RRMSE = RMSE / |estimate|."),
    "quality.sufficient": ("Sufficient up to (%)", "Above this, an estimate is unreliable."),
    "quality.good_n": (
        "Good needs (units)",
        "With fewer in its sample, an estimate is sufficient at best. 0: no rule.",
    ),
    "quality.sufficient_n": ("Sufficient needs (units)", "With fewer, an estimate is unreliable. 0: no rule."),
    "quality.good_rmse": (
        "Good rate: RMSE (points)",
        "A rate with at most this RMSE, in percentage points, is good whatever its RRMSE. 0: no rule.",
    ),
    "quality.sufficient_rmse": (
        "Sufficient rate: RMSE (points)",
        "A rate with at most this RMSE, in percentage points, is sufficient whatever its RRMSE. 0: no rule.",
    ),
    "publication.rounding": ("Rounding", "By the RMSE: to the largest power of ten that is at most half of it."),
    "publication.digits": ("Digits", "How many. With decimal places, -3 rounds to thousands."),
    "publication.dataflow": ("SDMX dataflow", "As AGENCY:ID(VERSION)."),
    "publication.variable_dimension": ("Variable's dimension", "The SDMX column that names the variable."),
    "publication.level_dimension": ("Level's dimension", "The SDMX column that tells domains from aggregates."),
    "publication.domain_dimension": ("Domain's dimension", "The SDMX column of the domain's or aggregate's code."),
}

# By value, or by `key=value` where a word means different things under different keys.
_VALUES = {
    "published": "As published",
    "publication.rounding=rmse": "By the RMSE",
    "publication.rounding=decimals": "Decimal places",
    "publication.rounding=significant": "Significant digits",
    "supplied": "Supplied replicate weights",
    **{f"replicate_weights.type={name}": words[0].upper() + words[1:] for name, words in REPLICATE_TYPES.items()},
    "replicate_weights.centre=estimate": "The estimate",
    "replicate_weights.centre=mean": "The replicates' mean",
    "rwy": "Rao–Wu–Yue bootstrap",
    "kott-region": "Kott, over the region",
    "estimation.variance=bootstrap": "Bootstrap with finite-population correction",
    "area_model.mse=bootstrap": "Parametric bootstrap",
    "average": "Takes the average variance",
    "certainty": "Adds no variance",
    "error": "Stop and say so",
    "reweight": "Reweight the respondents",
    "sum": "Add up its values",
    "proxy": "A proxy of y",
    "y": "y itself",
    "hajek": "Hájek",
    "ht": "Horvitz–Thompson",
    "greg": "GREG",
    "assisted": "GREG, softly calibrated",
    "posterior": "Posterior mean",
    "zeros": "Amount, often 0",
    "signed": "Either sign",
    "domain": "Each domain",
    "region": "Each region",
    "population": "The whole frame",
    "design": "The design weights",
    "calibration.baseline=direct": "The direct estimator's weights",
    "calibration.fallback=direct": "Direct estimate",
    "difference": "Difference estimator",
    "reml": "REML",
    "ml": "Maximum likelihood",
    "sqrt": "Square root",
    "box-cox": "Box–Cox",
    **{f"estimation.parameter={name}": capitalised(name) for name in NON_LINEAR},
    ",": "Comma",
    ".": "Point",
    ";": "Semicolon",
    "\t": "Tab",
    "|": "Bar",
    " ": "Space",
}


def _entry(key: str) -> tuple[str, str]:
    name = key.rpartition(".")[2]
    key = "variable.label" if key == "label" else key  # A file's `label` is the domain's name.
    return _KEYS.get(key) or _KEYS.get(name) or (name.replace("_", " ").capitalize(), "")


def table_label(table: str) -> str:
    """The heading of one table of settings. One that is named after an estimator takes that estimator's label."""
    return _TABLES.get(table) or LABELS.get(table) or table.replace("_", " ").capitalize()


def key_label(key: str) -> str:
    return _entry(key)[0]


def key_help(key: str) -> str:
    return _entry(key)[1]


def value_label(key: str, value: Any) -> str:
    """One of a key's `choices`, a switch or a list of terms, in words."""
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, list | tuple):
        return ", ".join(value) or "None"
    if key == "working_model.kind" and value in WORKING_MODELS:
        return WORKING_MODELS[value].label
    return _VALUES.get(f"{key}={value}") or _VALUES.get(value) or LABELS.get(value) or str(value).capitalize()


def term_labels(settings: Settings) -> dict[str, str]:
    """What to call the two totals of a ratio: `Numerator: wages`. The columns' names are users' text."""
    columns = (term.value("sample.y") for term in settings.terms)
    return {name: f"{name.capitalize()}: {column}" for name, column in zip(TERMS, columns, strict=False)}


def quantity(settings: Settings) -> str:
    """What is estimated, for an axis: the variable's label, or else as `Total of turnover`."""
    if settings.label:
        return settings.label
    if settings.areas:
        return settings.areas.estimate
    y = settings.value("sample.y") or settings.value("source.value")
    if denominator := settings.value("sample.denominator"):
        return f"Ratio of {y} to {denominator}"
    estimation = settings.estimation
    if estimation.parameter in POVERTY:
        return f"{capitalised(estimation.parameter)}: {y} below {estimation.line_in_words}"
    return f"{capitalised(estimation.parameter)} of {y}"
