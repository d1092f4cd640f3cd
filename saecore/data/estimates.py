"""What every estimator returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from scipy import special

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.base.errors import Notice
from saecore.data.links import Link

DESIGN = "design"
MODEL = "model"
SELECTION_MODEL = "selection-model"
DESIGN_AND_MODEL = "design-model"
"""A design-based estimate whose MSE leans on a model of y."""
NORMAL_95 = float(special.ndtri(0.975))


NEVER_GOOD = "It is not classed good."
"""Ends the note of an estimate whose RMSE cannot be trusted. The class follows the note, which every table keeps."""


@dataclass(frozen=True)
class Relative(Concise):
    """Estimates on the relative scale, where a departure r stands for `offset` + `unit` × r."""

    offset: Floats
    unit: Floats
    value: Floats
    """The domain's own estimate of r; NaN where it has none."""
    variance: Floats
    steady_value: Floats
    steady_variance: Floats
    """The same two for fitting a regression: a stray value is limited, and the variance does not depend on it."""
    unseen: Floats
    """The variance, on the original scale, that the unsampled units have even where r is known."""
    link: Link | None = None
    """For ready-made estimates, r is the link's η, and `offset` + `unit` × r is only its tangent at the prediction."""

    def over(self, divisor: Ints) -> "Relative":
        """The same for the domains' means, if the divisor is their size."""
        return replace(self, offset=self.offset / divisor, unit=self.unit / divisor, unseen=self.unseen / divisor**2)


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
    relative: Relative | None = None
    """Its input to an area model on the relative scale."""
    parts: Mapping[str, Floats] = field(default_factory=dict)
    """What the MSE is the sum of, by name. Empty where it is all of a piece."""
    fed_by: str = ""
    """The estimator whose estimates these were made from, if any."""
    notices: tuple[Notice, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def mse_parts(self) -> Mapping[str, Floats]:
        """`parts`, or else the whole MSE as the only one."""
        return self.parts or {"design variance" if self.basis == DESIGN else "model": self.mse}


Estimates = TypeVar("Estimates", bound=DomainEstimates)


def with_mse(estimates: Estimates, mse: Floats, name: str) -> Estimates:
    """The estimates with another MSE, whose difference from the present one becomes a part called `name`."""
    had_none = np.isnan(estimates.mse)
    parts = {part: np.where(had_none, 0, value) for part, value in estimates.mse_parts.items()}
    parts[name] = parts.get(name, 0) + mse - np.where(had_none, 0, estimates.mse)
    return replace(estimates, mse=mse, parts=parts)


def never_good(estimates: Estimates, where: Bools, reason: str) -> Estimates:
    """Keep estimates from being classed good, with a note that gives the `reason`."""
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (np.ones_like(where), estimates.notes),
        (where, f"{reason} {NEVER_GOOD}".lstrip()),
    ]
    return replace(estimates, notes=notes_for(len(where), cases))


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
