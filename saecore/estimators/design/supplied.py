"""What a reviewer and the report are told about variances from supplied replicate weights."""

from collections.abc import Iterator

import numpy as np

from saecore.base.arrays import Bools
from saecore.base.errors import Notice
from saecore.data.estimates import NEVER_GOOD, notes_for
from saecore.data.population import Sample
from saecore.study.replicate_settings import REPLICATE_TYPES, ReplicateWeightsSettings
from saecore.study.settings import Variance
from saecore.weighting.supplied import Supplied

_ONE_PSU = "Its sampled units move together in every replicate, as one PSU does."
_FEW_PSUS = f"Its variance rests on very few PSUs. {NEVER_GOOD}"
_SCALES = {
    "jk1": "(R − 1)/R",
    "jkn": "1",
    "brr": "1/R",
    "fay": "1/(R(1 − ρ)²)",
    "bootstrap": "1/(R − 1)",
    "sdr": "4/R",
}


def replicate_notes(found: Supplied) -> tuple[str, ...]:
    """For the domains that some replicate leaves empty, or that none varies."""
    totals = found.replicates.totals
    counts = tuple(f"Empty in {each:,} of {totals.shape[1]:,} replicates." for each in found.empty)
    single = found.as_one & found.needs_units
    empty = (found.empty > 0) & ~single
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (single, _ONE_PSU),
        (empty, counts),
        (empty & np.isnan(totals).any(axis=1), "The others were scaled up to make up for them."),
        (empty & found.needs_units, _FEW_PSUS),
    ]
    return notes_for(len(totals), cases)


def thin_for_ratio(found: Supplied) -> list[tuple[Bools, str | tuple[str, ...]]]:
    """Further notes for a ratio, which needs the domain's own units even where its totals do not."""
    free = ~found.needs_units
    return [(free & found.as_one, _ONE_PSU), (free & ~found.as_one & (found.empty > 0), _FEW_PSUS)]


def thinly_replicated(notes: tuple[str, ...]) -> Bools:
    """The domains whose only fault is that the replicates show too little of their error."""
    thin = [_ONE_PSU in note or _FEW_PSUS in note for note in notes]
    return np.array(thin, dtype=bool) & [NEVER_GOOD not in note.replace(_FEW_PSUS, "") for note in notes]


def unused_notices(sample: Sample, method: Variance) -> tuple[Notice, ...]:
    if sample.replicates is None or method == "supplied":
        return ()
    message = (
        f'The supplied replicate weights are not used, since estimation.variance is "{method}". To use them, set it '
        'to "supplied".'
    )
    return (Notice("replicates-unused", message),)


def supplied_sentences(settings: ReplicateWeightsSettings) -> Iterator[str]:
    scale = _SCALES[settings.type] if settings.scale is None else f"{settings.scale:g}"
    rho = "" if settings.rho is None else f", with ρ = {settings.rho:g}"
    own = "f_r " if settings.rscales else ""
    yield (
        "The variance of the estimators that weight A comes from the R replicate weights that were supplied with it. "
        f"Their type is {REPLICATE_TYPES[settings.type]}{rho}."
    )
    centre = "the estimate" if settings.centre == "estimate" else "the replicates' mean"
    given = ", each f_r is given in the study" if settings.rscales else ""
    yield f"It is s Σ {own}(θ_r − c)², where s = {scale}{given}, and c is {centre}."
    yield "Each replicate repeats the weighting, with the predictions and the calibration totals held fixed."
    yield "Where a replicate gives a domain no estimate, the other replicates are scaled up to make up for it."
    yield "Intervals use t, with one degree of freedom fewer than the replicates, or than the domain's sampled PSUs."
