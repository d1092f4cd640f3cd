"""Several periods' inputs side by side, as domains × periods, for a model that is fitted to them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, Ints
from saecore.base.concise import Concise
from saecore.data.linking.spellings import spans_of
from saecore.data.matrices import Matrix
from saecore.data.population import PeriodData, every_code
from saecore.data.tabled import covariates_of
from saecore.study.settings import Settings


@dataclass(frozen=True)
class Stack(Concise):
    """Every domain that some period has. `places` says where each period's own domains stand among them."""

    periods: tuple[str, ...]
    places: tuple[Ints, ...]
    domains: int

    @classmethod
    def of(cls, series: Sequence[PeriodData]) -> "Stack":
        codes = every_code(series)
        places = tuple(codes.get_indexer(pd.Index(data.domains.codes)) for data in series)
        return cls(tuple(data.period for data in series), places, len(codes))

    def of_periods(self, values: Sequence[Floats], absent: float = np.nan) -> Floats:
        """Domains × periods, and then any further axes of the `values`."""
        stacked = np.full((self.domains, len(self.periods), *values[0].shape[1:]), absent, dtype=float)
        for period, (places, own) in enumerate(zip(self.places, values, strict=True)):
            stacked[places, period] = own
        return stacked

    @property
    def times(self) -> Floats:
        """In steps of the shortest gap, so that a missing period counts. Mere names are one step apart."""
        spans = spans_of(self.periods)
        if all(span.months >= 1 for span in spans):
            times = np.array([12 * span.start.year + span.start.month for span in spans], dtype=float)
        elif all(span.months for span in spans):
            times = np.array([span.start.toordinal() for span in spans], dtype=float)
        elif all(period.isdecimal() for period in self.periods):
            times = np.array(self.periods, dtype=float)
        else:
            times = np.arange(len(spans), dtype=float)
        if not (np.diff(times) > 0).all():  # A year and its first month, say.
            times = np.arange(len(spans), dtype=float)
        return (times - times[0]) / np.diff(times).min()


def common_covariates(series: Sequence[PeriodData], settings: Settings) -> list[Matrix]:
    """Each period's z with the same columns. A column of codes leaves out the same level in all of them."""
    terms = settings.area_model.z
    parameter = settings.estimation.parameter
    every = [covariates_of(data, terms, parameter, every_level=True) for data in series]
    left_out = set(every[0].names) - set(covariates_of(series[0], terms, parameter).names)
    names = tuple(dict.fromkeys(name for each in every for name in each.names if name not in left_out))
    tables = (pd.DataFrame(each.values, columns=each.names).reindex(columns=names, fill_value=0) for each in every)
    return [Matrix(table.to_numpy(float), names) for table in tables]
