"""Every estimator, in the order in which tables and pages list them. docs/architecture.md says how to add one."""

from collections.abc import Collection

from saecore.base.registry import Registry
from saecore.data.estimates import DESIGN, DESIGN_AND_MODEL, MODEL, SELECTION_MODEL
from saecore.estimators.area import eblup, rao_yu, spatial, ybarra_lohr
from saecore.estimators.design import direct, model_calibration
from saecore.estimators.entry import NEIGHBOURS, PERIODS, SAMPLE, SOURCE, Entry, Look, Need
from saecore.estimators.source import ipw_fh
from saecore.estimators.source.ipw import estimator as ipw
from saecore.estimators.source.vifh import estimator as vifh
from saecore.estimators.unit import best_predictors
from saecore.study.settings import Settings

REFERENCE = "direct"
"""The estimator that the others are held against, unless another is chosen."""
SAMPLE_CHECK = ("eblup", "mc")
"""What speaks for the sample A when an estimator that trusts B is checked: by domain, and in sum."""
SUM_CHECK = ("mc", "direct")
"""What aggregates and changes of other estimators are held against: the first of these that has results."""

# The colours are from the palettes of Okabe and Ito, and of Tol, which stay distinct under colour blindness.
# An estimator that assumes ignorable selection is preferred only where nothing rests on a sample.
ESTIMATORS = Registry(
    "estimator",
    [
        Entry(
            name="direct",
            label="Direct",
            summary="The domain's own sample, weighted by the design.",
            basis=DESIGN,
            family="design",
            look=Look("#4d4d4d", "circle"),
            estimate=direct.estimate,
            methods=direct.methods,
            needs=(SAMPLE,),
            needs_of_areas=(),
            needs_without_frame=(),
            by_default=True,
            of_distributions=True,
            preference=8,
            speed="quick",
        ),
        Entry(
            name="mc",
            label="MC",
            summary="The sample, calibrated to the working model's predictions and the calibration set.",
            basis=DESIGN,
            family="design",
            look=Look("#0072b2", "square"),
            estimate=model_calibration.estimate,
            methods=model_calibration.methods,
            needs=(SAMPLE,),
            needs_without_frame=(Need("totals.size", "a frame, or known sizes or totals", otherwise="calibration.x"),),
            calibrated=True,
            uses_working_model=model_calibration.uses_working_model,
            by_default=True,
            preference=2,
            speed="quick",
        ),
        Entry(
            name="eblup",
            label="EBLUP",
            summary="The MC estimates, smoothed by the Fay–Herriot area model.",
            basis=MODEL,
            family="area",
            look=Look("#009e73", "diamond"),
            estimate=eblup.estimate,
            methods=eblup.methods,
            needs=(SAMPLE,),
            needs_of_areas=(),
            needs_without_frame=(),
            fed_by="mc",
            stand_in="direct",
            by_default=True,
            of_distributions=True,
            preference=1,
            speed="quick",
        ),
        Entry(
            name="yl",
            label="YL",
            summary="The direct estimates, smoothed with B's weighted total as a noisy covariate.",
            basis=SELECTION_MODEL,
            family="area",
            look=Look("#e69f00", "cross"),
            estimate=ybarra_lohr.estimate,
            methods=ybarra_lohr.methods,
            needs=(SOURCE, SAMPLE),
            needs_of_areas=(Need("areas.noisy", "an estimated covariate (areas.noisy)"),),
            fed_by="direct",
            uses_participation=True,
            by_default=True,
            preference=7,
        ),
        Entry(
            name="vifh",
            label="VI-FH",
            summary="The IPW estimates, smoothed most where their diagnostics are weak.",
            basis=SELECTION_MODEL,
            family="source",
            look=Look("#cc79a7", "x"),
            estimate=vifh.estimate,
            methods=vifh.methods,
            needs=(SOURCE,),
            fed_by="ipw",
            by_default=True,
            preference=9,
            speed="slow",
        ),
        Entry(
            name="ipw",
            label="IPW",
            summary="The source B, weighted by inverse propensities and calibrated.",
            basis=SELECTION_MODEL,
            family="source",
            look=Look("#56b4e9", "pentagon"),
            estimate=ipw.estimate,
            methods=ipw.methods,
            needs=(SOURCE,),
            calibrated=True,
            uses_participation=True,
            uses_working_model=ipw.weights_predictions,
            preference=10,
        ),
        Entry(
            name="ipw_fh",
            label="IPW-FH",
            summary="The IPW estimates, smoothed by the plain Fay–Herriot model.",
            basis=SELECTION_MODEL,
            family="source",
            look=Look("#882255", "hexagon"),
            estimate=ipw_fh.estimate,
            methods=ipw_fh.methods,
            needs=(SOURCE,),
            fed_by="ipw",
            preference=11,
        ),
        Entry(
            name="unit_eblup",
            label="Unit EBLUP",
            summary="The sampled y, plus nested-error predictions for all other units.",
            basis=MODEL,
            family="unit",
            look=Look("#d55e00", "star"),
            estimate=best_predictors.estimate_eblup,
            methods=best_predictors.eblup_methods,
            needs=(SAMPLE,),
            preference=4,
            speed="slow",
        ),
        Entry(
            name="ebp",
            label="EBP",
            summary="The same on a transformed y. It also gives poverty measures, medians and Gini coefficients.",
            basis=MODEL,
            family="unit",
            look=Look("#332288", "hourglass"),
            estimate=best_predictors.estimate_ebp,
            methods=best_predictors.ebp_methods,
            needs=(SAMPLE,),
            by_default_if_non_linear=True,
            of_distributions=True,
            preference=3,
            speed="slow",
        ),
        Entry(
            name="rao_yu",
            label="Rao–Yu",
            summary="The MC estimates, smoothed across the domains and over each domain's periods.",
            basis=MODEL,
            family="area",
            look=Look("#999933", "triangle-up"),
            estimate=rao_yu.estimate,
            methods=rao_yu.methods,
            needs=(SAMPLE, PERIODS),
            needs_of_areas=(PERIODS,),
            needs_without_frame=(PERIODS,),
            fed_by="mc",
            stand_in="direct",
            over_periods=True,
            preference=6,
        ),
        Entry(
            name="spatial_fh",
            label="Spatial FH",
            summary="The MC estimates, smoothed by an area model in which neighbours are alike.",
            basis=MODEL,
            family="area",
            look=Look("#aa4499", "triangle-down"),
            estimate=spatial.estimate,
            methods=spatial.methods,
            needs=(SAMPLE, NEIGHBOURS),
            needs_of_areas=(NEIGHBOURS,),
            needs_without_frame=(NEIGHBOURS,),
            fed_by="mc",
            stand_in="direct",
            uses_neighbours=True,
            preference=5,
        ),
    ],
)

BASES = {
    DESIGN: "Rests on the sampling design. A poor working model costs precision, but adds little bias.",
    DESIGN_AND_MODEL: (
        "Rests on the sampling design and on a model of y. The model counts for much in the RMSE of a domain with few "
        "sampled units, and for little where it has many."
    ),
    MODEL: "Rests on a model that links the domains. A domain that departs from it is less precise than stated.",
    SELECTION_MODEL: (
        "Rests on B's selection being ignorable given x, which the data cannot confirm. "
        "Bias from selection on y itself is mostly not in the RMSE."
    ),
}


def lineage(name: str) -> tuple[Entry, ...]:
    """An estimator's entry, after those of the estimators that feed it."""
    entry = ESTIMATORS[name]
    return (*lineage(entry.fed_by), entry) if entry.fed_by else (entry,)


def origin(name: str) -> Entry:
    """The estimator that another one starts from: MC for the EBLUP, and itself for one that nothing feeds."""
    return lineage(name)[0]


def needs_series(names: Collection[str]) -> bool:
    """Whether one of these estimators is fitted to all periods at once, or is fed by one that is."""
    return any(entry.over_periods for name in names for entry in lineage(name))


def labels_over_periods(settings: Settings) -> list[str]:
    """Of the study's estimators that are fitted to all periods at once."""
    return [ESTIMATORS[name].label for name in settings.estimators if ESTIMATORS[name].over_periods]


def of_family(family: str) -> tuple[str, ...]:
    return ESTIMATORS.where(lambda entry: entry.family == family)


def calibrated_estimator(settings: Settings) -> str:
    """The estimator that shows the effect of a calibration set best: the first calibrated one that can run."""
    names = ESTIMATORS.where(lambda entry: entry.calibrated)
    return next((name for name in names if not settings.missing_input(name)), names[-1])


def by_preference(names: Collection[str]) -> list[str]:
    """These estimators, with the one that is proposed for publication first."""
    return sorted((name for name in ESTIMATORS if name in names), key=lambda name: ESTIMATORS[name].preference)
