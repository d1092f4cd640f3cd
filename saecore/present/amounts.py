"""A study's estimates as people read them: proportions in percent, and anything else with its unit."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from saecore.base.words import MISSING, number
from saecore.data.kinds import kind_of
from saecore.data.population import Areas, PeriodData
from saecore.present.text import signed
from saecore.study.parameters import POVERTY, has_unit_of_y
from saecore.study.settings import Settings

PERCENT = "%"
_DIGITS = 4
_SMALL_PERCENT_DIGITS = 2
"""A rate is printed as 12.3%, and one below 1% as 0.042%."""
_MOST_DECIMALS = 8
_SMALLER_VALUES = 0.1
"""A column's decimals suit its values from this quantile up, so that one tiny value does not lengthen all."""


@dataclass(frozen=True)
class Amounts:
    """A value is shown times `scale`, in `unit`. Files keep the values themselves. The unit is users' text."""

    scale: float = 1
    unit: str = ""

    @classmethod
    def of(cls, settings: Settings, data: PeriodData | None = None) -> "Amounts":
        """Ready-made proportions run to 1 or to 100. Unless `data` or the study says which, they stay as given."""
        unit = settings.unit or ""
        parameter: str = settings.estimation.parameter
        if not has_unit_of_y(parameter):
            return cls(100, PERCENT) if parameter in POVERTY else cls()
        kind = settings.estimation.y_kind
        if data is not None and kind == "signed":  # That kind assumes nothing of y.
            kind = kind_of([data], settings.estimation.parameter)
        if settings.areas:
            if settings.areas.percent:
                return cls(1, PERCENT)
            if kind == "proportion" and isinstance(data, Areas):
                return cls(100 / data.whole, PERCENT)
            return cls(1, "" if kind == "proportion" else unit)
        counts_units = all(term.estimation.y_kind == "proportion" for term in settings.terms[1:])
        is_share = kind == "proportion" and parameter != "total" and counts_units
        if is_share or (parameter == "ratio" and unit == PERCENT):
            return cls(100, PERCENT)
        return cls(1, unit)

    @property
    def in_percent(self) -> bool:
        return self.unit == PERCENT

    @property
    def sign(self) -> str:
        """What follows every number, also in a table or on an axis. Any other unit stands in the heading."""
        return PERCENT if self.in_percent else ""

    def shown(self, values: Any) -> Any:
        """A number, an array or a column, on the scale that is shown."""
        return values * self.scale

    def text(self, value: float) -> str:
        """`12.3%`, or `1,234`."""
        return self._digits(value) + self.sign if math.isfinite(value) else MISSING

    def with_unit(self, value: float) -> str:
        """`12.3%`, or `1,234 EUR`."""
        if self.in_percent or not math.isfinite(value):
            return self.text(value)
        return f"{self.text(value)} {self.unit}".rstrip()

    def interval(self, low: float, high: float) -> str:
        return f"{self.text(low)} to {self.text(high)}" if math.isfinite(low + high) else MISSING

    def error(self, value: float) -> str:
        """An RMSE, or the size of a difference. That of percentages is in percentage points: `1.2 pp`."""
        if not math.isfinite(value):
            return MISSING
        return f"{self._digits(value)} pp" if self.in_percent else self._digits(value)

    def difference(self, value: float) -> str:
        """`+1.2 pp`, or `-340`."""
        return signed(self.error(value), value)

    def titled(self, title: str) -> str:
        """The heading of a column or an axis: `Estimate (EUR)`. `wording.quantity` has the unit already."""
        return f"{title} ({self.unit})" if self.unit and not self.in_percent else title

    def decimals(self, estimates: pd.Series) -> int:
        """For a column of shown values: enough for three digits of the smaller ones, or two of a percentage."""
        typical = self.shown(estimates).abs().replace(0, math.nan).quantile(_SMALLER_VALUES)
        least, enough = (1, 10) if self.in_percent else (0, 100)
        return next((each for each in range(least, _MOST_DECIMALS) if not typical * 10**each < enough), _MOST_DECIMALS)

    def _digits(self, value: float) -> str:
        shown = self.shown(value)
        if self.in_percent and not 0 < abs(shown) < 1:
            return f"{shown:,.1f}"
        return number(shown, _SMALL_PERCENT_DIGITS if self.in_percent else _DIGITS)


def unit_of(settings: Settings) -> str:
    """The study's unit, unless the parameter is a pure number. Variables of one y can then share their unit."""
    return settings.unit if has_unit_of_y(settings.estimation.parameter) else ""


AS_GIVEN = Amounts()
"""Values as they are, with no unit."""
