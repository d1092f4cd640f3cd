"""The tables `[quality]` and `[publication]`: how estimates are classed and released. No estimate depends on them."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from saecore.study.fields import Table, distinct

POLICY_TABLES = ("quality", "publication")
THRESHOLDS = ("quality.good", "quality.sufficient")
SDMX_COLUMNS = (
    *("STRUCTURE", "STRUCTURE_ID", "ACTION", "FREQ", "TIME_PERIOD", "PERIOD"),
    *("OBS_VALUE", "UNIT_MEASURE", "OBS_STATUS", "CONF_STATUS"),
)
"""Those whose names are fixed."""
_MOST_DIGITS = 12
_LARGEST_RMSE_LIMIT = 0.2
"""An interval of ±40 points says nothing of a rate, so a larger limit was meant in points."""
_SDMX_NAME = r"[A-Za-z][A-Za-z0-9_-]{0,59}"
_DATAFLOW = rf"{_SDMX_NAME}(\.{_SDMX_NAME}){{0,5}}:[A-Za-z0-9_@$-]{{1,100}}\(\d{{1,9}}(\.\d{{1,9}}){{1,2}}\)"


class QualitySettings(Table):
    """`good` and `sufficient` limit the RRMSE. A rate also earns a class by an RMSE within `good_rmse` or
    `sufficient_rmse`. No estimate has a class with fewer units than `good_n` or `sufficient_n`. 0 sets no such rule.
    """

    good: Annotated[float, Field(gt=0)] = 0.167
    sufficient: Annotated[float, Field(gt=0)] = 0.333
    good_n: Annotated[int, Field(ge=0, le=10**9)] = 0
    sufficient_n: Annotated[int, Field(ge=0, le=10**9)] = 0
    good_rmse: Annotated[float, Field(ge=0)] = 0.0
    sufficient_rmse: Annotated[float, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.good > self.sufficient:
            raise ValueError("good must not be above sufficient")
        if self.sufficient > 1:
            raise ValueError("thresholds are shares, not percentages: write 0.167 for 16.7%")
        if 0 < self.good_n < self.sufficient_n:
            raise ValueError("good_n must not be below sufficient_n")
        if 0 < self.sufficient_rmse < self.good_rmse:
            raise ValueError("good_rmse must not be above sufficient_rmse")
        if max(self.good_rmse, self.sufficient_rmse) >= _LARGEST_RMSE_LIMIT:
            raise ValueError("a limit of the RMSE is a share below 0.2: write 0.005 for 0.5 percentage points")
        return self

    @property
    def counts_units(self) -> bool:
        return bool(self.good_n or self.sufficient_n)

    @property
    def limits_rates(self) -> bool:
        return bool(self.good_rmse or self.sufficient_rmse)

    @property
    def has_further_rules(self) -> bool:
        """Whether the RRMSE alone may not give the class."""
        return self.counts_units or self.limits_rates


def _dataflow(text: str) -> str:
    if not re.fullmatch(_DATAFLOW, text, re.ASCII):
        raise ValueError("write it as AGENCY:ID(VERSION), such as NSI:TURNOVER(1.0)")
    return text


def _dimension(name: str) -> str:
    if not re.fullmatch(_SDMX_NAME, name):
        raise ValueError("a dimension's name starts with a letter, and has only A to Z, digits, _ and -")
    if name in SDMX_COLUMNS:
        raise ValueError(f"the file has a column {name} already")
    return name


Dimension = Annotated[str, AfterValidator(_dimension)]


class PublicationSettings(Table):
    """`digits` serves the two fixed rules of `rounding`. The other keys name things in the SDMX file."""

    rounding: Literal["rmse", "decimals", "significant"] = "rmse"
    digits: Annotated[int, Field(ge=-_MOST_DIGITS, le=_MOST_DIGITS)] | None = None
    dataflow: Annotated[str, AfterValidator(_dataflow)] = "SAECORE:ESTIMATES(1.0)"
    variable_dimension: Dimension = "INDICATOR"
    level_dimension: Dimension = "LEVEL"
    domain_dimension: Dimension = "DOMAIN"

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        distinct((self.variable_dimension, self.level_dimension, self.domain_dimension))
        if self.digits is None:
            if self.rounding != "rmse":
                raise ValueError(f'rounding = "{self.rounding}" needs digits, which says how many')
        elif self.rounding == "rmse":
            raise ValueError('digits needs rounding = "decimals" or "significant"')
        elif self.rounding == "significant" and self.digits < 1:
            raise ValueError("a figure needs at least 1 significant digit")
        return self


POLICY_KEYS = (
    *(f"quality.{name}" for name in QualitySettings.model_fields),
    *(f"publication.{name}" for name in PublicationSettings.model_fields),
)
SDMX_KEYS = tuple(key for key in POLICY_KEYS if key.endswith(("dataflow", "dimension")))
