"""The participation model: each frame unit's chance of being in B (Čiginas 2026, equation 1)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from saecore.base.arrays import Bools, Floats, triangular_factor
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable, counted
from saecore.base.rounding import ROUNDING
from saecore.data.matrices import Matrix, independent_columns, unit_matrix
from saecore.data.population import Population
from saecore.models.logistic import LARGEST_LOGIT, Logistic

NEXT_TO_NO_CHANCE = 0.01
"""A propensity below this share of B's coverage of the frame."""
_TOLERANCE = 1e-9
"""The squared length of the last step, in standard errors: so short that separating units show as certain."""
_CERTAIN = 1e-6
"""A unit whose π is this near its δ may be separated. `_escaping` then decides."""
_REFIT_TOLERANCE = 1e-2
"""The same length for a replicate: a tenth of a standard error, and the step is still taken."""
MATERIAL_SHARE = 0.01
"""A domain is marked if this share of its units is out of reach, so that a stray unit marks no large domain."""
_OFF_SPAN = 1e-6
"""A row of x, whose columns have size 1, lies outside the uncertain units' span by more than rounding beyond this."""


@dataclass(frozen=True)
class Participation(Concise):
    """The fit of logit π = x'γ to membership of B. Arrays run over the frame, unless said.

    `model` holds orthonormal columns with the span of the terms, and `coefficients` belong to them; `parameters` has
    the coefficients of the terms themselves. A separated unit takes no part in the fit: an offset fixes its propensity.
    """

    propensity: Floats
    model: Logistic
    coefficients: Floats
    separated: Bools
    """The terms tell with certainty whether the unit is in B."""
    unreached: Bools
    """By domain: a material share of its units had next to no chance of being in B."""
    notices: tuple[Notice, ...]
    parameters: Mapping[str, Any]
    refitted: dict[tuple[int, int, int], Floats] = field(default_factory=dict, init=False, compare=False)
    """γ under the bootstrap's multipliers, by seed and run of replicates. No y enters it, so it is found only once."""

    def refit(self, model: Logistic, trials: Floats, observed: Floats) -> Floats:
        """γ for each row of frequency weights `trials` on some of the model's units; `observed` is Σ_B t x."""
        return model.fit(trials, observed, self.coefficients, _REFIT_TOLERANCE)[0]


def fit_participation(population: Population, terms: Sequence[str]) -> Participation:
    """Fit by maximum likelihood on the whole frame. Under separation the propensities take their limits."""
    member = population.in_source
    if not member.any():
        raise Unavailable("No unit of the frame is in the source B.")
    matrix = unit_matrix(population.frame.variables, terms, np.arange(len(member))).with_intercept()
    kept, notices = independent_columns(matrix, "participation model")
    model, fitted, named, separated = _fit(matrix.columns(kept), member)
    propensity = model.probability(fitted[None])[0]
    out_of_reach = ~member & (separated | (propensity < NEXT_TO_NO_CHANCE * member.mean()))
    unreached = population.domain_counts(np.flatnonzero(out_of_reach)) >= MATERIAL_SHARE * population.n_frame
    return Participation(
        propensity=propensity,
        model=model,
        coefficients=fitted,
        separated=separated,
        unreached=unreached,
        notices=(*notices, *_separation(member, separated), *_unreachable(population, out_of_reach, unreached)),
        parameters={
            "coefficients": named,
            "separated_units": int(separated.sum()),
            "units_out_of_reach": int(out_of_reach.sum()),
        },
    )


def _fit(matrix: Matrix, member: Bools) -> tuple[Logistic, Floats, dict[str, float], Bools]:
    """Fit, set aside the units that separate, and fit the rest again until the maximum is finite."""
    separated = np.zeros(len(member), dtype=bool)
    while not separated.all():
        free = Matrix(matrix.values[~separated], matrix.names) if separated.any() else matrix
        if separated.any():
            free = free.columns(independent_columns(free, "")[0])
        inside = member[~separated]
        change = np.linalg.inv(triangular_factor(free.values)) * np.sqrt(len(inside))
        model = Logistic(np.asfortranarray(free.values @ change))
        start = np.zeros(len(change))
        fitted, converged = model.fit(np.ones((1, len(inside))), (inside @ model.x)[None], start, _TOLERANCE)
        certain = np.abs(inside - model.probability(fitted)[0]) < _CERTAIN
        escaping = _escaping(model.x, certain) if converged[0] else certain
        if escaping.any():
            separated[~separated] = escaping
        elif converged[0]:
            named = dict(zip(free.names, (change @ fitted[0]).tolist(), strict=True))
            return _on_frame(model.x, member, separated), fitted[0], named, separated
        else:
            raise Unavailable("The participation model did not converge. Use fewer terms, or log1p of skewed ones.")
    return _on_frame(np.empty((0, 0)), member, separated), np.empty(0), {}, separated


def _escaping(x: Floats, certain: Bools) -> Bools:
    """The certain units whose logit can grow without limit while that of every uncertain unit stays as it is."""
    if certain.all() or not certain.any():
        return certain
    _, singular, directions = np.linalg.svd(np.linalg.qr(x[~certain], mode="r"))
    unidentified = directions[int((singular > ROUNDING * singular[0]).sum()) :]
    return certain & (np.abs(x @ unidentified.T) > _OFF_SPAN).any(axis=1)


def _on_frame(x: Floats, member: Bools, separated: Bools) -> Logistic:
    if not separated.any():
        return Logistic(x)
    columns = np.zeros((len(member), x.shape[1]), order="F")
    columns[~separated] = x
    return Logistic(columns, np.where(member, LARGEST_LOGIT, -LARGEST_LOGIT) * separated)


def _separation(member: Bools, separated: Bools) -> tuple[Notice, ...]:
    if member.all():
        message = "B covers the whole frame, so the participation model separates and every unit has weight 1."
    elif separated.any():
        inside = int((separated & member).sum())
        outside = int((separated & ~member).sum())
        parts = []
        if inside:
            parts.append(f"{counted(inside, 'unit')} certain to be in B (weight 1 before calibration)")
        if outside:
            parts.append(f"{counted(outside, 'unit')} certain to be outside it")
        cause = "B is a cut-off sample" if separated.all() else "a group has everybody or nobody in B"
        message = (
            f"The participation model separates, as it does when {cause}: its terms mark {' and '.join(parts)}. "
            "The weights are finite, and the model is fitted on the other units, if any."
        )
    else:
        return ()
    return (Notice("separation", message),)


def _unreachable(population: Population, out_of_reach: Bools, affected: Bools) -> tuple[Notice, ...]:
    if not affected.any():
        return ()
    message = (
        f"{counted(int(out_of_reach.sum()), 'frame unit')} ({out_of_reach.mean():.1%}) had next to no chance of being "
        f"in B, at least {MATERIAL_SHARE:.0%} of the units in {population.domains.described(affected)}. "
        "No weighting of B can represent them, so estimates that weight B may be biased there."
    )
    return (Notice("out-of-reach", message),)
