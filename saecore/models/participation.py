"""The participation model: each frame unit's chance of being in B (Čiginas 2026, equation 1)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saecore.base.arrays import Bools, Floats
from saecore.base.errors import Notice, Unavailable, counted, listed
from saecore.data.matrices import Matrix, independent_columns, unit_matrix
from saecore.data.population import Population
from saecore.models.logistic import Logistic

NEXT_TO_NO_CHANCE = 0.01
"""A propensity below this share of B's coverage of the frame."""
_TOLERANCE = 1e-9
_REFIT_TOLERANCE = 1e-2
MATERIAL_SHARE = 0.01


@dataclass(frozen=True)
class Participation:
    """The fit of logit π = x'γ to membership of B. Arrays run over the frame, unless said.

    `x` holds orthonormal columns with the span of the terms, and `coefficients` belong to them; `parameters` has the
    coefficients of the terms themselves.
    """

    propensity: Floats
    x: Floats
    coefficients: Floats
    separated: Bools
    """The terms tell with certainty whether the unit is in B."""
    unreached: Bools
    """By domain: a material share of its units had next to no chance of being in B."""
    notices: tuple[Notice, ...]
    parameters: Mapping[str, Any]

    def refit(self, model: Logistic, trials: Floats, observed: Floats) -> Floats:
        """γ for each row of frequency weights `trials` on `model`, which holds rows of `x`; `observed` is Σ_B t x."""
        return model.fit(trials, observed, self.coefficients, _REFIT_TOLERANCE)[0]


def fit_participation(population: Population, terms: Sequence[str]) -> Participation:
    """Fit by maximum likelihood on the whole frame. Under separation the propensities take their limits."""
    member = population.in_source
    if not member.any():
        raise Unavailable("No unit of the frame is in the source B.")
    matrix = unit_matrix(population.frame.variables, terms, np.arange(len(member))).with_intercept()
    kept, notices = independent_columns(matrix, "participation model")
    matrix = matrix.columns(kept)
    x, change = _orthonormal(matrix)
    model, trials, observed = Logistic(x), np.ones((1, len(x))), (member @ x)[None]
    fitted, converged = model.fit(trials, observed, np.zeros(len(kept)), _TOLERANCE)
    if not converged[0]:
        raise Unavailable("The participation model did not converge. Use fewer terms, or log1p of the skewed ones.")
    propensity = model.probability(fitted)[0]
    # At a finite maximum a further step moves nothing; under separation it keeps pushing the same units outwards.
    drift = x @ model.newton_step(trials, observed, fitted)[1][0]
    separated = (np.abs(drift) > 0.01) & (np.abs(member - propensity) < 1e-6)
    out_of_reach = ~member & (separated | (propensity < NEXT_TO_NO_CHANCE * member.mean()))
    unreached = population.domain_counts(np.flatnonzero(out_of_reach)) >= MATERIAL_SHARE * population.n_frame
    return Participation(
        propensity=propensity,
        x=x,
        coefficients=fitted[0],
        separated=separated,
        unreached=unreached,
        notices=(*notices, *_separation(member, separated), *_unreachable(population, out_of_reach, unreached)),
        parameters={
            "coefficients": dict(zip(matrix.names, (change @ fitted[0]).tolist(), strict=True)),
            "separated_units": int(separated.sum()),
            "units_out_of_reach": int(out_of_reach.sum()),
        },
    )


def _orthonormal(matrix: Matrix) -> tuple[Floats, Floats]:
    """Uncorrelated columns with mean square 1, and the T that gives them as values @ T."""
    change = np.linalg.inv(np.linalg.qr(matrix.values, mode="r")) * np.sqrt(len(matrix.values))
    return np.asfortranarray(matrix.values @ change), change


def _separation(member: Bools, separated: Bools) -> tuple[Notice, ...]:
    if member.all():
        message = "B covers the whole frame, so the participation model separates and every unit has weight 1."
    elif separated.any():
        inside, outside = int((separated & member).sum()), int((separated & ~member).sum())
        parts = [f"{counted(inside, 'unit')} certain to be in B (weight 1 before calibration)"] * bool(inside)
        parts += [f"{counted(outside, 'unit')} certain to be outside it"] * bool(outside)
        cause = "B is a cut-off sample" if separated.all() else "a group has everybody or nobody in B"
        message = (
            f"The participation model separates, as it does when {cause}: its terms mark {' and '.join(parts)}. "
            "The weights are finite, but the model's coefficients mean nothing."
        )
    else:
        return ()
    return (Notice("separation", message),)


def _unreachable(population: Population, out_of_reach: Bools, affected: Bools) -> tuple[Notice, ...]:
    if not affected.any():
        return ()
    message = (
        f"{counted(int(out_of_reach.sum()), 'frame unit')} ({out_of_reach.mean():.1%}) had next to no chance of being "
        f"in B, at least {MATERIAL_SHARE:.0%} of the units in {counted(int(affected.sum()), 'domain')} "
        f"({listed(population.domains.named(affected))}). No weighting of B can represent them, so estimates that "
        "weight B may be biased there."
    )
    return (Notice("out-of-reach", message),)
