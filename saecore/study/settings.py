"""The typed settings of one scenario. Allowed values are declared here once, for validation and for widgets."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator
from pydantic.fields import FieldInfo

from saecore.base.words import number
from saecore.study.fields import Replicates, Table, Terms, as_tuple, distinct
from saecore.study.file_settings import (
    WITHOUT_FRAME,
    AreasSettings,
    CovariancesSettings,
    FileSettings,
    FrameSettings,
    MapSettings,
    NeighboursSettings,
    SampleSettings,
    SourceSettings,
    TotalsSettings,
)
from saecore.study.parameters import AT_RISK_SHARE, NON_LINEAR, name_of
from saecore.study.parameters import Parameter as Parameter
from saecore.study.policy_settings import POLICY_KEYS, THRESHOLDS, PublicationSettings
from saecore.study.policy_settings import QualitySettings as QualitySettings
from saecore.study.registered import ESTIMATOR, WORKING_MODEL, Registered
from saecore.study.replicate_settings import ReplicateWeightsSettings
from saecore.study.terms import Term

FORMAT = 2
"""The latest format. A study that names none has format 1."""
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


_YOUNGER_THAN_FORMAT_1 = (
    "sample.denominator",
    "estimation.y_kind",
    "estimation.winsorise",
    "calibration.soft",
    "calibration.softness",
    "calibration.strictly_model_free",
    "area_model.fill_variances",
    "area_model.smooth_variances",
    *(f"areas.{name}" for name in ("standard_error", "cv", "margin", "confidence", "cv_in_percent", "n")),
    *(f"areas.{name}" for name in ("proportion", "percent", "exclude", "as_given", "size", "aggregates")),
    "frame.aggregates",
    *WITHOUT_FRAME,
)
_YOUNGER_THAN_FORMAT_2 = (
    "time_model.period_effects",
    *(f"estimation.{name}" for name in ("model_mse", "poverty_line", "poverty_share")),
    *(f"unit_model.{name}" for name in ("power", "shift", "draws")),
)
TABLE_ROLES = ("frame", "sample", "source", "areas", "totals", "replicate_weights", "covariances", "neighbours")
"""The tables of the study file that name a table of data."""
BESIDE_AREAS = ("areas", "covariances", "neighbours", "map")
"""The files that a study of ready-made estimates can have."""


class Settings(Table):
    """Everything that one scenario reads, with the preset and the defaults filled in."""

    format: Literal[1, 2] = 1
    title: Annotated[str, Field(max_length=1000)] = ""
    label: Annotated[str, Field(max_length=200)] = ""
    unit: Annotated[str, Field(max_length=60)] = ""
    seed: Annotated[int, Field(ge=0)] = 1
    frame: FrameSettings | None = None
    sample: SampleSettings | None = None
    source: SourceSettings | None = None
    areas: AreasSettings | None = None
    totals: TotalsSettings | None = None
    replicate_weights: ReplicateWeightsSettings | None = None
    covariances: CovariancesSettings | None = None
    neighbours: NeighboursSettings | None = None
    map: MapSettings | None = None
    estimation: EstimationSettings
    direct: DirectSettings = DirectSettings()
    working_model: WorkingModelSettings = WorkingModelSettings()
    calibration: CalibrationSettings
    area_model: AreaModelSettings
    time_model: TimeModelSettings = TimeModelSettings()
    selection: SelectionSettings = SelectionSettings()
    vifh: VifhSettings
    unit_model: UnitModelSettings = UnitModelSettings()
    guards: GuardSettings = DEFAULT_GUARDS
    quality: QualitySettings = QualitySettings()
    publication: PublicationSettings = PublicationSettings()
    _denominator: "Settings | None" = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _inputs_fit_together(self) -> Self:
        if self.areas:
            if self.frame or self.sample or self.source or self.totals:
                raise ValueError("[areas] stands instead of [frame], [sample], [source] and [totals]: remove one side")
        elif not (self.frame and (self.sample or self.source)) and not (self.sample and self.sample.domain):
            raise ValueError(
                "a study needs [frame] with [sample], [source] or both, or else [areas]. A sample can do without a "
                "frame if it names sample.domain"
            )
        elif self.calibration.level == "region" and self.frame and not self.frame.region:
            raise ValueError('calibration.level = "region" needs frame.region, the column that holds the region')
        elif self.direct.kind == "assisted" and self.direct.level != "domain":
            raise ValueError('direct.level = "population" needs direct.kind = "greg"')
        elif self.totals and not self.sample:
            raise ValueError("[totals] needs [sample], which holds the variables themselves")
        return self

    @model_validator(mode="after")
    def _replicates_fit(self) -> Self:
        if self.replicate_weights and not self.sample:
            raise ValueError("[replicate_weights] needs [sample], whose weights they are")
        if self.estimation.variance == "supplied" and not self.replicate_weights:
            raise ValueError('estimation.variance = "supplied" needs [replicate_weights]')
        return self

    @model_validator(mode="after")
    def _covariances_fit(self) -> Self:
        if self.covariances and not self.value("areas.period"):
            raise ValueError("[covariances] needs [areas] with a period. Those of a sample follow from its units")
        return self

    @model_validator(mode="after")
    def _ratio_has_denominator(self) -> Self:
        is_ratio = self.estimation.parameter == "ratio"
        if is_ratio and not self.sample:
            raise ValueError("a ratio needs the sample A, which holds both of its variables")
        if is_ratio and not self.value("sample.denominator"):
            raise ValueError("a ratio needs sample.denominator, the column of A that y is divided by")
        if self.value("sample.denominator") and not is_ratio:
            raise ValueError('sample.denominator needs estimation.parameter = "ratio": set that, or leave it out')
        return self

    @model_validator(mode="after")
    def _parameter_can_be_had(self) -> Self:
        parameter = self.estimation.parameter
        if parameter in NON_LINEAR and not self.sample:
            raise ValueError(f"a {name_of(parameter)} needs the sample A, which holds each unit's y")
        if self.estimation.model_mse and (parameter in NON_LINEAR or self.unit_model.transform == "box-cox"):
            raise ValueError("estimation.model_mse serves totals, means and ratios, and no Box–Cox model: leave it out")
        return self

    @model_validator(mode="after")
    def _units_can_be_counted(self) -> Self:
        if self.areas and not self.areas.n and self.quality.counts_units:
            raise ValueError("a least sample size needs areas.n, the column that holds each estimate's sample size")
        return self

    def over(self, denominator: "Settings") -> "Settings":
        """These settings of a ratio, completed by those of its denominator's total."""
        ratio = self.model_copy()
        ratio._denominator = denominator
        return ratio

    @property
    def terms(self) -> "tuple[Settings, ...]":
        """For a ratio, the settings of the numerator's total and of the denominator's. Otherwise none."""
        if self._denominator is None or self.sample is None:
            return ()
        sample = self.sample.model_copy(update={"denominator": None})
        estimation = self.estimation.model_copy(update={"parameter": "total"})
        numerator = self.model_copy(update={"sample": sample, "estimation": estimation})
        numerator._denominator = None
        return numerator, self._denominator.model_copy(update={"seed": self.seed, "quality": self.quality})

    @model_validator(mode="after")
    def _frame_or_none(self) -> Self:
        if self.frame and (given := [key for key in WITHOUT_FRAME if self.value(key)]):
            raise ValueError(f"{given[0]} is for a study with no frame: remove it, since [frame] gives the domains")
        if self.estimation.model_mse and not self.frame:
            raise ValueError("estimation.model_mse draws y for every unit of the population, and so needs [frame]")
        if not (self.sample and self.lacks_frame):
            return self
        if self.source:
            raise ValueError("[source] needs [frame], to tell which units B lacks")
        if not self.sample.weight:
            raise ValueError("a study with no frame needs sample.weight")
        if not self.sample.region and (self.calibration.level == "region" or self.value("totals.region")):
            raise ValueError("totals or calibration by region need sample.region, the column that holds the region")
        if self.working_model.kind != "linear":
            raise ValueError('without a frame only a line can be summed from totals: set working_model.kind = "linear"')
        return self

    @property
    def lacks_frame(self) -> bool:
        """Whether the study has a sample A that names its own domains."""
        return self.sample is not None and self.frame is None

    @property
    def tables(self) -> dict[str, FileSettings]:
        """The data files that the scenario reads, by role."""
        return {role: table for role in TABLE_ROLES if (table := getattr(self, role))}

    def missing_input(self, estimator: Estimator) -> str:
        """What the estimator needs and the study lacks, or nothing if the inputs allow it."""
        return ESTIMATOR.registry[estimator].missing_input(self)

    @property
    def estimators(self) -> tuple[Estimator, ...]:
        """The requested estimators: by default, those that run by default and that the inputs allow."""
        return self.estimation.estimators or ESTIMATOR.registry.where(
            lambda entry: entry.runs_by_default(self.estimation.parameter) and not entry.missing_input(self)
        )

    @property
    def unrecorded_keys(self) -> set[str]:
        """What the record and the report leave out while it has its default: the policy's keys beyond the thresholds,
        and all that are younger than the study's format.
        """
        younger = [*(key for key in POLICY_KEYS if key not in THRESHOLDS), *_YOUNGER_THAN_FORMAT_2]
        if self.format == 1:
            younger += [*(f"guards.{name}" for name in GuardSettings.model_fields), *_YOUNGER_THAN_FORMAT_1]
        present = [key for key in younger if getattr(self, key.partition(".")[0])]
        return {key for key in present if self.value(key) == _field(key).default}

    def value(self, key: str) -> Any:
        """The value of a dotted key, such as `calibration.x`."""
        found: Any = self
        for name in key.split("."):
            found = getattr(found, name, None)
        return found


def _within(annotation: Any) -> list[Any]:
    return [annotation, *(inner for argument in get_args(annotation) for inner in _within(argument))]


def table_of(name: str) -> type[Table] | None:
    """The class of one of the study file's tables."""
    field = Settings.model_fields.get(name)
    inner = _within(field.annotation) if field else []
    return next((each for each in inner if isinstance(each, type) and issubclass(each, Table)), None)


def _field(key: str) -> FieldInfo:
    table, _, name = key.partition(".")
    owner = table_of(table)
    assert owner
    return owner.model_fields[name]


def choices(key: str) -> tuple[str, ...]:
    """The allowed values of a dotted key, such as `working_model.kind`; empty if it takes free values."""
    table, _, name = key.partition(".")
    owner = table_of(table)
    field = owner.model_fields.get(name) if owner else None
    declared = [*_within(field.annotation), *field.metadata] if field else []
    if registered := [each for each in declared if isinstance(each, Registered)]:
        return tuple(registered[0].registry)
    return tuple(each for each in declared if isinstance(each, str))
