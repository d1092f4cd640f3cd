"""The typed settings of one scenario, and the rules by which their tables fit together.

The tables are declared in the files beside this one. Those of the methods can be imported from here too.
"""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PrivateAttr, model_validator
from pydantic.fields import FieldInfo

from saecore.study.fields import Table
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
from saecore.study.method_settings import (
    DEFAULT_GUARDS,
    DEFAULT_REPLICATES,
    HIGHEST_POWER,
    OF_EXACT_CALIBRATION,
    PRESETS,
    AreaModelSettings,
    CalibrationSettings,
    DirectSettings,
    Distance,
    EstimationSettings,
    Estimator,
    Estimators,
    GuardSettings,
    Preset,
    Scale,
    SelectionSettings,
    TimeModelSettings,
    UnitModelSettings,
    Variance,
    VifhSettings,
    WorkingModelSettings,
    YKind,
)
from saecore.study.parameters import NON_LINEAR, Parameter, name_of
from saecore.study.policy_settings import POLICY_KEYS, THRESHOLDS, PublicationSettings, QualitySettings
from saecore.study.registered import ESTIMATOR, Registered
from saecore.study.replicate_settings import ReplicateWeightsSettings

__all__ = [
    "BESIDE_AREAS",
    "DEFAULT_GUARDS",
    "DEFAULT_REPLICATES",
    "FORMAT",
    "HIGHEST_POWER",
    "OF_EXACT_CALIBRATION",
    "PRESETS",
    "TABLE_ROLES",
    "AreaModelSettings",
    "CalibrationSettings",
    "DirectSettings",
    "Distance",
    "EstimationSettings",
    "Estimator",
    "Estimators",
    "GuardSettings",
    "Parameter",
    "Preset",
    "QualitySettings",
    "Scale",
    "SelectionSettings",
    "Settings",
    "TimeModelSettings",
    "UnitModelSettings",
    "Variance",
    "VifhSettings",
    "WorkingModelSettings",
    "YKind",
    "choices",
    "table_of",
]

FORMAT = 2
"""The latest format. A study that names none has format 1."""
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
