"""Ranking the area covariates before a study is run, on its latest period, and a first choice by that ranking."""

from collections.abc import Sequence

import pandas as pd

from saecore.base.cache import StageCache
from saecore.base.errors import InputError, Unavailable
from saecore.data.population import Population
from saecore.data.study import Study
from saecore.data.suggestions import AREA_TERMS, Guess, area_candidates
from saecore.estimators.fit import fit_period
from saecore.estimators.registry import ESTIMATORS
from saecore.review.diagnostics.ranking import covariate_ranking
from saecore.study.description import BASE
from saecore.study.settings import Estimator
from saecore.study.terms import DOMAIN_SIZE, Term

OPTIMISM = "Choosing on the same data makes the MSE a little optimistic."
SLIGHT = 2.0
"""Sets within this much AIC of the best fit about as well."""
_DOMAINS_PER_TERM = 10
"""With fewer, a covariate wins by chance, and the model variance comes out too small."""
_MOST_ROUNDS = 3
"""The scale of ready-made estimates follows the covariates in use, so a ranking is repeated under its winner."""
_QUICK_UNITS = 200_000
_QUICK_DOMAINS = 2_000
"""Up to these sizes, a ranking takes about as long as reading the files."""


def ranked_estimator(study: Study) -> Estimator | None:
    """The first area model that the inputs allow and that is not slow."""
    settings = study.description.base
    allowed = ESTIMATORS.where(
        lambda each: bool(each.fed_by) and each.speed != "slow" and not each.missing_input(settings)
    )
    return next(iter(allowed), None)


def is_quick(study: Study) -> bool:
    data = study.inputs[BASE].periods[-1]
    units = len(data.frame) if isinstance(data, Population) else 0
    return units <= _QUICK_UNITS and len(data.domains) <= _QUICK_DOMAINS


def ranking_before_run(study: Study, cache: StageCache | None = None, also: Sequence[str] = ()) -> pd.DataFrame:
    """`covariate_ranking` of the terms in use, the `area_candidates` and any terms `also` named. Raises Unavailable."""
    if study.description.base.terms:
        study = study.term("numerator")
    estimator = ranked_estimator(study)
    if estimator is None:
        raise Unavailable("The study has no area model.")
    settings = study.description.base
    fit = fit_period(study.inputs[BASE].periods[-1], settings, BASE, [estimator], cache, on_failure="record")
    return covariate_ranking(fit, estimator, [*area_candidates(study, settings.area_model.z), *also])


def best_covariates(study: Study, start: dict[str, object], cache: StageCache | None = None) -> Guess | None:
    """A set that comes within `SLIGHT` of the best AIC, under the suggested keys in `start`.

    None where there is nothing to choose from, or too few domains to tell, or where it would take long.
    """
    domains = len(study.inputs[BASE].periods[-1].domains)
    if domains < 2 * _DOMAINS_PER_TERM or not is_quick(study):
        return None
    try:
        study = study.with_changes(start)
        first = terms = study.description.base.area_model.z
        if len({*first, *area_candidates(study, first)}) < 2:
            return None
        for _ in range(_MOST_ROUNDS):
            best = _choice(ranking_before_run(study, cache, first), first, domains // _DOMAINS_PER_TERM)
            if set(best) == set(terms):
                break
            terms = best
            study = study.with_changes({AREA_TERMS: list(terms)})
    except (Unavailable, InputError):  # The run will say what keeps the area model from being fitted.
        return None
    return Guess(list(terms), f"Among the best by AIC. {OPTIMISM}")


def _choice(ranking: pd.DataFrame, first: tuple[str, ...], most: int) -> tuple[str, ...]:
    """The `first` guess if it is among the best, and otherwise the fewest terms that are.

    A column never gives way to the number of units alone, or to nothing: the other area models take the same terms,
    and may have nothing else that tells large units from small ones.
    """

    def has_column(terms: tuple[str, ...]) -> bool:
        return any(Term.parse(term).column != DOMAIN_SIZE for term in terms)

    def is_allowed(terms: tuple[str, ...]) -> bool:
        return min(1, len(first)) <= len(terms) <= most and (has_column(terms) or not has_column(first))

    allowed = ranking[ranking["terms"].map(is_allowed)]
    near = allowed.loc[allowed["aic"] <= allowed["aic"].min() + SLIGHT, "terms"]
    if near.empty:
        raise Unavailable("No set of covariates could be fitted.")
    return first if set(first) in map(set, near) else min(near, key=len)
