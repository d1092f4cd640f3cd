"""The study file's tables that name a data file, and the roles of its columns."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from saecore.study.fields import Classification, Classifications, Name, Names, Table


def _numbers_as_text(values: object) -> object:
    return (
        [str(each) if type(each) in (int, float) else each for each in values] if isinstance(values, list) else values
    )


class FileSettings(Table):
    """A data file, and overrides of what the reader detects. `header_row` counts from 1, and 0 means no header."""

    file: Name
    encoding: Name | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Annotated[int, Field(ge=0)] | None = None
    sheet: Name | None = None
    missing: Annotated[Names, BeforeValidator(_numbers_as_text)] = ()


class FrameSettings(FileSettings):
    """The population frame. `categorical` names columns that hold codes although they look like numbers."""

    id: Name
    domain: Classification
    region: Name | None = None
    aggregates: Classifications = ()
    stratum: Name | None = None
    period: Name | None = None
    label: Name | None = None
    truth: Name | None = None
    categorical: Names = ()


class SampleSettings(FileSettings):
    """The probability sample A. Only in a study with no frame does it give the domains, as a frame otherwise does."""

    id: Name
    y: Name
    denominator: Name | None = None
    weight: Name | None = None
    stratum: Name | None = None
    psu: Name | None = None
    period: Name | None = None
    nonresponse: Literal["error", "reweight"] = "error"
    domain: Classification | None = None
    region: Name | None = None
    aggregates: Classifications = ()
    label: Name | None = None
    categorical: Names = ()


WITHOUT_FRAME = (
    *(f"sample.{name}" for name in ("domain", "region", "aggregates", "label", "categorical")),
    "totals.size",
)
"""The keys that only a study with no frame has."""


class SourceSettings(FileSettings):
    """The non-probability source B."""

    id: Name
    value: Name
    measures: Literal["proxy", "y"] = "proxy"
    period: Name | None = None
    duplicates: Literal["error", "sum"] = "error"


MEASURES = {"variance": "variance", "standard_error": "standard error", "cv": "CV", "margin": "margin of error"}
"""The keys of `[areas]` that can give the estimates' precision, and what each is called."""


def _as_share(level: float) -> float:
    share = level / 100 if level > 1 else level
    if not 0.5 <= share < 1:
        raise ValueError("a confidence level lies between 50% and 100%: write 0.9 for 90%")
    return share


class AreasSettings(FileSettings):
    """Ready-made direct estimates, one row a domain. `proportion` and `cv_in_percent` are detected if left out."""

    domain: Classification
    estimate: Name
    variance: Name | None = None
    standard_error: Name | None = None
    cv: Name | None = None
    margin: Name | None = None
    confidence: Annotated[float, AfterValidator(_as_share)] | None = None
    cv_in_percent: bool | None = None
    proportion: bool | None = None
    percent: bool = False
    n: Name | None = None
    size: Name | None = None
    noisy: Name | None = None
    noisy_variance: Name | None = None
    region: Name | None = None
    aggregates: Classifications = ()
    period: Name | None = None
    label: Name | None = None
    categorical: Names = ()
    exclude: Annotated[Names, BeforeValidator(_numbers_as_text)] = ()
    as_given: bool = False

    @property
    def measure(self) -> str:
        """The key that names the column of the estimates' precision."""
        return next(key for key in MEASURES if getattr(self, key))

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        named = [key for key in MEASURES if getattr(self, key)]
        if len(named) != 1:
            given = f", not {' and '.join(named)}" if named else ""
            raise ValueError(f"give one of variance, standard_error, cv and margin{given}")
        if self.margin and self.confidence is None:
            raise ValueError("a margin needs its confidence level: set areas.confidence, such as 0.9 or 0.95")
        if self.confidence and not self.margin:
            raise ValueError("confidence is the level of a margin: give margin, or leave confidence out")
        if self.cv_in_percent is not None and not self.cv:
            raise ValueError("cv_in_percent needs cv")
        if self.percent and self.proportion is False:
            raise ValueError("percent = true says that the estimates are proportions: leave proportion out")
        return self

    @model_validator(mode="after")
    def _noisy_with_variance(self) -> Self:
        if (self.noisy is None) != (self.noisy_variance is None):
            raise ValueError("give both noisy and noisy_variance, or neither")
        return self


class TotalsSettings(FileSettings):
    """Totals by domain or by region of variables that are in A but not in the frame: one column a variable.

    In a study with no frame, `size` has the domains' numbers of units, and any column can be an area covariate.
    """

    domain: Classification | None = None
    region: Name | None = None
    period: Name | None = None
    size: Name | None = None

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if (self.domain is None) == (self.region is None):
            raise ValueError("name either the domain column or the region column")
        if self.size and not self.domain:
            raise ValueError("size is a domain's number of units, so it needs a table by domain")
        return self


class CovariancesSettings(FileSettings):
    """The sampling covariances of ready-made estimates: one row for a domain and a pair of periods."""

    domain: Name
    period: Name
    other_period: Name
    covariance: Name


class NeighboursSettings(FileSettings):
    """One row for a domain and each of its neighbours. A domain's weights are scaled to sum to 1."""

    domain: Name
    neighbour: Name
    weight: Name | None = None


class MapSettings(Table):
    """A GeoJSON file, and the property of its features that holds the domain code."""

    file: Name
    key: Name | None = None
