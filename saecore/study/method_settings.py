"""The study file's tables that choose the methods. Allowed values are declared once, for validation and for widgets."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from saecore.base.words import number
from saecore.study.fields import Replicates, Table, Terms, as_tuple, distinct
from saecore.study.parameters import AT_RISK_SHARE, Parameter
from saecore.study.registered import ESTIMATOR, WORKING_MODEL
from saecore.study.terms import Term

DEFAULT_REPLICATES = 500
"""With normal replicates, the bootstrap's own noise in a standard error is then about 3%."""
HIGHEST_POWER = 2
"""Box and Cox's λ lies between this and its negative. Beyond a square, a few extreme units decide the fit."""

Estimator = Annotated[str, ESTIMATOR]
Estimators = Annotated[tuple[Estimator, ...], BeforeValidator(as_tuple), AfterValidator(distinct)]
Preset = Literal["recommended", "published"]
Variance = Literal["stabilised", "rwy", "bootstrap", "linearised", "kott", "kott-region", "conditional", "supplied"]
Scale = Literal["log", "identity", "relative"]
YKind = Literal["amount", "zeros", "count", "signed", "proportion"]
Distance = Literal["linear", "raking", "logit"]

PRESETS: dict[Preset, dict[str, Any]] = {
    "recommended": {
        "estimation.variance": "stabilised",
        "calibration.fallback": "difference",
        "area_model.size_effect": True,
        "vifh.fit": "ml",
        "vifh.scale": "log",
    },
    "published": {
        "estimation.variance": "rwy",
        "calibration.fallback": "direct",
        "area_model.size_effect": False,
        "vifh.fit": "moments",
        "vifh.scale": "identity",
    },
}
"""Those of format 1. `study/defaults.py` has every format's."""


class EstimationSettings(Table):
    preset: Preset = "recommended"
    estimators: Annotated[Estimators, Field(min_length=1)] | None = None
    parameter: Parameter = "total"
    poverty_line: Annotated[float, Field(gt=0)] | None = None
    poverty_share: Annotated[float, Field(gt=0, le=2)] | None = None
    variance: Variance
    replicates: Replicates = DEFAULT_REPLICATES
    single_unit_strata: Literal["average", "certainty", "error"] = "average"
    y_kind: YKind = "signed"
    winsorise: bool = False
    model_mse: bool = False

    @model_validator(mode="after")
    def _one_account_of_bias(self) -> Self:
        if self.model_mse and self.winsorise:
            raise ValueError("the model's bootstrap does not winsorise: set model_mse or winsorise, not both")
        return self

    @model_validator(mode="after")
    def _one_poverty_line(self) -> Self:
        if self.poverty_line and self.poverty_share:
            raise ValueError(
                "the poverty line is an amount or a share of the median: set poverty_line or poverty_share"
            )
        return self

    @property
    def share(self) -> float:
        """Of the median, at which the poverty line lies unless it is given."""
        return self.poverty_share or AT_RISK_SHARE

    @property
    def line_in_words(self) -> str:
        """`12,000`, or `60% of the median`."""
        return number(self.poverty_line, 10) if self.poverty_line else f"{100 * self.share:g}% of the median"

    @property
    def leans_on_model(self) -> bool:
        """Whether variances are blended with what a model anticipates, as IPW's then is too."""
        if self.variance == "supplied":  # A's replicates say nothing of B, whose estimators keep to the preset.
            return self.preset == "recommended"
        return self.variance in ("stabilised", "conditional")


class DirectSettings(Table):
    kind: Literal["hajek", "ht", "greg", "assisted"] = "hajek"
    x: Terms = ()
    level: Literal["domain", "population"] = "domain"


class WorkingModelSettings(Table):
    kind: Annotated[str, WORKING_MODEL] = "linear"
    x: Terms = ()
    k: Annotated[int, Field(ge=1, le=1000)] = 5
    weighted: bool = False


OF_EXACT_CALIBRATION = {"distance": "linear", "bounds": None, "level": "domain", "type": "ht", "baseline": "design"}
"""The keys of `[calibration]` that only exact calibration takes, with the values that ask for nothing."""


class CalibrationSettings(Table):
    x: Terms = ()
    level: Literal["domain", "region"] = "domain"
    prediction: bool = True
    type: Literal["ht", "hajek"] = "ht"
    distance: Distance = "linear"
    bounds: Annotated[tuple[float, float], BeforeValidator(as_tuple)] | None = None
    baseline: Literal["design", "direct"] = "design"
    fallback: Literal["difference", "direct"]
    soft: bool = False
    softness: Annotated[float, Field(gt=0, le=1e6)] = 4.0
    strictly_model_free: bool = False

    @property
    def keys_of_exact_method(self) -> list[str]:
        """The keys that are set, and that soft calibration does not have."""
        return [name for name, neutral in OF_EXACT_CALIBRATION.items() if getattr(self, name) != neutral]

    @model_validator(mode="after")
    def _soft_has_no_more(self) -> Self:
        if self.soft and (keys := self.keys_of_exact_method):
            raise ValueError(f"soft calibration has no {keys[0]}: set soft = false, or leave that key out")
        return self

    @model_validator(mode="after")
    def _usable_bounds(self) -> Self:
        if self.bounds is None and self.distance == "logit":
            raise ValueError("the logit distance needs bounds on w/d, such as bounds = [0.2, 5]")
        if self.bounds is not None and not self.bounds[0] < 1 < self.bounds[1]:
            raise ValueError("bounds limit w/d, so the first must be below 1 and the second above 1")
        return self


class AreaModelSettings(Table):
    z: Terms = ()
    scale: Scale = "log"
    method: Literal["reml", "ml", "moments", "posterior"] = "reml"
    mse: Literal["analytic", "bootstrap"] = "analytic"
    size_effect: bool
    fill_variances: bool = False
    smooth_variances: bool = False

    @model_validator(mode="after")
    def _mse_suits_method(self) -> Self:
        if self.method == "posterior" and self.mse == "bootstrap":
            raise ValueError('the bootstrap MSE repeats a point estimate of the variance: choose method = "reml"')
        return self


class TimeModelSettings(Table):
    """`period_effects` gives each period an intercept of its own, so that no common movement is smoothed away."""

    period_effects: bool = True


class SelectionSettings(Table):
    """`model_error` adds the working model's error to the MSE of IPW and its area models when B holds a proxy."""

    x: Terms = ()
    balance: Terms | None = None
    min_frame: Annotated[int, Field(ge=1)] = 10
    min_source: Annotated[int, Field(ge=1)] = 5
    model_error: bool = True

    @property
    def balance_terms(self) -> tuple[str, ...]:
        """The balance variables: by default the columns of `x`, without their functions."""
        if self.balance is not None:
            return self.balance
        return tuple(dict.fromkeys(Term.parse(term).column for term in self.x))


class VifhSettings(Table):
    fit: Literal["ml", "moments"]
    scale: Scale
    damping: Annotated[float, Field(ge=0, lt=1)] = 0.6
    replicates: Replicates = 200


class UnitModelSettings(Table):
    """`weighted` asks for the pseudo-EBLUP. Box and Cox's `power` and `shift` are by default found from the data."""

    x: Terms = ()
    transform: Literal["none", "log", "sqrt", "box-cox"] = "none"
    power: Annotated[float, Field(ge=-HIGHEST_POWER, le=HIGHEST_POWER)] | None = None
    shift: Annotated[float, Field(ge=0)] | None = None
    weighted: bool = False
    draws: Replicates = 200
    replicates: Replicates = 200


class GuardSettings(Table):
    """Where saecore departs from the papers so as not to understate an error. docs/methods/precision.md has each rule.

    `log_correction_limit` caps exp(mse/2): a larger correction says nothing of the domain, and soon dwarfs every total.
    """

    seen_residuals: bool = True
    imbalance_floor: bool = True
    cut_off_floor: bool = True
    effective_degrees: bool = True
    smoothed_log_variance: bool = True
    likeliest_multiple: bool = True
    averaged_mse: bool = True
    cautious_interval: bool = True
    outlying_domain: bool = True
    contradicted_synthetic: bool = True
    log_correction_limit: Annotated[float, Field(gt=1)] = 100.0
    whole_source: bool = True
    out_of_reach_floor: bool = True
    source_bias: bool = True
    few_donors: bool = True
    binary_range: bool = True
    limited_log_correction: bool = True
    within_range: bool = False
    sample_check: bool = False
    unit_residuals: bool = False
    model_in_basis: bool = False
    omitted_error: bool = False


DEFAULT_GUARDS = GuardSettings()
