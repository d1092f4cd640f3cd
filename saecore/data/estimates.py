"""What every estimator returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from saecore.base.arrays import Bools, Floats
from saecore.base.concise import Concise
from saecore.base.errors import Notice

DESIGN = "design"
MODEL = "model"
SELECTION_MODEL = "selection-model"
NORMAL_95 = float(special.ndtri(0.975))


@dataclass(frozen=True, kw_only=True)
class DomainEstimates(Concise):
    """One estimator's totals or means for every domain. NaN marks what is missing, and the note says why.

    An MSE of 0 means that the value is exact; one that cannot be estimated is NaN. Estimators subclass this to keep
    what their diagnostics need. `parameters` goes into run.json, so it holds plain numbers and text, and no microdata.
    """

    estimate: Floats
    mse: Floats
    low: Floats
    high: Floats
    basis: str
    notes: tuple[str, ...]
    fallback: Bools
    """A stand-in gave the value, such as the direct estimate where a calibration could not be solved."""
    synthetic: Bools
    """The value comes from the model alone, with no observation of y from the domain."""
    log_variance: Floats | None = None
    """ψ of the logged estimate, on estimators that feed an area model."""
    degrees_of_freedom: Floats | None = None
    """Of a stabilised variance."""
    fed_by: str = ""
    """The estimator whose estimates these were made from, if any."""
    notices: tuple[Notice, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)


def unavailable(domains: int, basis: str, reason: str, notices: tuple[Notice, ...] = ()) -> DomainEstimates:
    """No estimate in any domain."""
    nothing = np.full(domains, np.nan)
    nowhere = np.zeros(domains, dtype=bool)
    return DomainEstimates(
        estimate=nothing,
        mse=nothing,
        low=nothing,
        high=nothing,
        basis=basis,
        notes=(reason,) * domains,
        fallback=nowhere,
        synthetic=nowhere,
        notices=notices,
    )


def interval(estimate: Floats, mse: Floats, degrees_of_freedom: Floats | None = None) -> tuple[Floats, Floats]:
    """The symmetric 95% interval, from the normal distribution or from Student's t."""
    factor = NORMAL_95 if degrees_of_freedom is None else special.stdtrit(degrees_of_freedom, 0.975)
    return estimate - factor * np.sqrt(mse), estimate + factor * np.sqrt(mse)


def notes_for(domains: int, cases: Iterable[tuple[Bools, str | tuple[str, ...]]]) -> tuple[str, ...]:
    """Each domain's note: the sentences of the cases that apply to it. A case has one text, or one a domain."""
    sentences: list[list[str]] = [[] for _ in range(domains)]
    for applies, text in cases:
        for domain in np.flatnonzero(applies):
            sentences[domain].append(text if isinstance(text, str) else text[domain])
    return tuple(" ".join(filter(None, each)) for each in sentences)
