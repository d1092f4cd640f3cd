"""Holding an estimator that trusts the source B against the sample A.

Its own MSE assumes that selection into B is ignorable. A needs no such assumption, so where they disagree, A decides.
"""

from dataclasses import replace

import numpy as np

from saecore.base.arrays import Ints, ratio
from saecore.base.errors import Notice
from saecore.data.estimates import DomainEstimates, notes_for, with_mse
from saecore.data.population import Domains
from saecore.precision.constants import STANDARD_ERRORS

CONTRADICTED = "The sample A contradicts this estimate, and the RMSE includes the gap."
"""The note by which a table's reader finds them."""
GAP_IN_SUM = "gap_in_sum"
"""The entry of an estimator's `parameters`, where its sum is evidently off."""


def checked_by_domain(own: DomainEstimates, reference: DomainEstimates, domains: Domains) -> DomainEstimates:
    """The RMSE is at least |t − θ̂| + RMSE(θ̂), which bounds the error of t if the `reference` θ̂ from A is honest.

    Adding the squares would take the gap to be independent of θ̂'s own error. It is not where both lean on one model.

    The interval holds the reference's. An estimate whose own interval did not even touch that one is contradicted.
    """
    compared = np.isfinite(own.mse + reference.mse + reference.estimate) & (own.mse > 0)
    bound = (np.abs(own.estimate - reference.estimate) + np.sqrt(reference.mse)) ** 2
    checked = with_mse(own, np.where(compared, np.maximum(own.mse, bound), own.mse), "check against the sample")
    contradicted = compared & ((own.high < reference.low) | (own.low > reference.high))
    notices = own.notices
    if contradicted.any():
        message = (
            f"The sample A contradicts the estimate in {domains.described(contradicted)}. The RMSE includes the gap."
        )
        notices = (*notices, Notice("contradicted-by-sample", message))
    return replace(
        checked,
        low=np.where(compared, np.minimum(own.low, reference.low), own.low),
        high=np.where(compared, np.maximum(own.high, reference.high), own.high),
        notes=notes_for(len(compared), [(np.ones_like(compared), own.notes), (contradicted, CONTRADICTED)]),
        notices=notices,
        parameters={**own.parameters, "contradicted_domains": domains.named(contradicted)},
    )


def evident_gap_in_sum(own: DomainEstimates, design_based: DomainEstimates, weight: Ints) -> float:
    """The share by which the estimates' sum exceeds the design-based one, or 0 if chance can explain it.

    The sums run over the domains that have both, each with its `weight`: 1 for totals, and its size for means.
    """
    both = np.isfinite(own.estimate + design_based.estimate + design_based.mse)
    weight = weight[both]
    gap = weight @ (own.estimate - design_based.estimate)[both]
    variance = weight**2 @ design_based.mse[both]
    if abs(gap) <= STANDARD_ERRORS * np.sqrt(variance) or not variance:
        return 0.0
    return float(ratio(gap, weight @ np.abs(design_based.estimate[both]), 0))


def checked_in_sum(own: DomainEstimates, design_based: DomainEstimates, weight: Ints) -> DomainEstimates:
    """Where the sum is evidently off by a share o, no domain's MSE is below that of the same share of its estimate."""
    if not (share := evident_gap_in_sum(own, design_based, weight)):
        return own
    floor = np.where(own.mse > 0, (share * own.estimate) ** 2, 0)
    message = (
        f"The sum of the estimates is {abs(share):.1%} {'above' if share > 0 else 'below'} the design-based one, "
        "by more than chance explains. No domain's RRMSE is below that share."
    )
    return replace(
        with_mse(own, np.maximum(own.mse, floor), "check of the sum"),
        notices=(*own.notices, Notice("sum-contradicted-by-sample", message)),
        parameters={**own.parameters, GAP_IN_SUM: share},
    )
