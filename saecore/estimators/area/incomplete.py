"""Ready-made estimates whose domain lacks a covariate: they stay out of the model, and keep their own value."""

from dataclasses import replace

import numpy as np

from saecore.base.arrays import Bools
from saecore.data.estimates import DomainEstimates, notes_for, with_mse

_NOTE = "The domain lacks a covariate, so the model gives no estimate."


def set_aside(given: DomainEstimates, lacking: Bools) -> DomainEstimates:
    """The input without those domains."""
    return replace(given, estimate=np.where(lacking, np.nan, given.estimate), mse=np.where(lacking, np.nan, given.mse))


def with_own_estimates(result: DomainEstimates, given: DomainEstimates, lacking: Bools) -> DomainEstimates:
    """The model's results, with the input in those domains."""
    has_own = lacking & np.isfinite(given.estimate)
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (~lacking, result.notes),
        (lacking, _NOTE),
        (has_own, "The direct estimate stands in."),
    ]
    return replace(
        with_mse(result, np.where(lacking, given.mse, result.mse), "direct estimate in its place"),
        estimate=np.where(lacking, given.estimate, result.estimate),
        low=np.where(lacking, given.low, result.low),
        high=np.where(lacking, given.high, result.high),
        notes=notes_for(len(lacking), cases),
        fallback=result.fallback | has_own,
        synthetic=result.synthetic & ~lacking,
    )
