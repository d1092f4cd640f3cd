"""What each term does in the working model and in the participation model. A run computes none of this."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools
from saecore.base.concise import Concise
from saecore.base.errors import Unavailable
from saecore.base.threads import one_thread
from saecore.data.population import Population
from saecore.models.coefficients import of_participation
from saecore.models.importance import importance
from saecore.models.participation import fit_participation
from saecore.models.registry import WORKING_MODELS
from saecore.models.sandwich import Regression, decided_by_one, p_values, standard_errors
from saecore.models.working import overlap_of
from saecore.study.settings import Settings

_IMPORTANCE = (
    "How much the mean absolute error rises when the term is shuffled, on units that the fit did not see. Near 0 or "
    "below it, the term adds nothing. Terms that say the same can each look unimportant."
)
_OF_SAMPLE = (
    "They leave out the strata and the sampling fractions, and are too small where a few huge units decide the fit."
)
_ALONE = "A coefficient that a single unit or cluster decides has no error."
_WITHHELD = "Coefficients that a single unit, PSU or domain decides are left out, since they can give its figures away."


@dataclass(frozen=True)
class TermTable(Concise):
    """`rows` have a `term`, and either its `importance` or its `coefficient`, `standard_error` and `p_value`.

    A model of two regressions has a `part` before them.
    """

    title: str
    rows: pd.DataFrame = field(repr=False)
    note: str
    """How to read it, and what the errors leave out."""
    telling: Bools | None = None
    """The rows that can give away the y of one unit, PSU or domain."""

    def for_a_file(self) -> "TermTable":
        """Without the telling rows."""
        if self.telling is None or not self.telling.any():
            return self
        return replace(self, rows=self.rows[~self.telling], note=f"{self.note} {_WITHHELD}", telling=None)


@one_thread()
def working_terms(population: Population, settings: Settings) -> TermTable:
    """The coefficients of the working model, or its terms' importance if it is made of trees. Raises Unavailable."""
    model = settings.working_model
    entry = WORKING_MODELS[model.kind]
    if entry.cross_fitted:
        return _importance_table(population, settings)
    if entry.regressions is None:
        raise Unavailable(f"The working model “{entry.label}” has no coefficients.")
    _, training = overlap_of(population, model)
    regressions = [each for each in entry.regressions(training) if each.coefficients]
    if not regressions:
        raise Unavailable("The working model predicts a constant, so it has no coefficients.")
    is_by_psu = training.psu is not None and not entry.domain_effects
    clustered = ", clustered by PSU" if is_by_psu else ""
    table = _coefficient_table(regressions, f"The standard errors are robust (sandwich){clustered}. {_OF_SAMPLE}")
    telling = [decided_by_one(each.x, each.cluster) | decided_by_one(each.x, each.domain) for each in regressions]
    return replace(table, telling=np.concatenate(telling))


@one_thread()
def participation_terms(population: Population, settings: Settings) -> TermTable:
    """The coefficients of the participation model. Raises Unavailable."""
    fit = fit_participation(population, settings.selection.x)
    if not fit.parameters["coefficients"]:
        raise Unavailable("The terms tell for certain which units are in B, so the model has no finite coefficients.")
    regression = of_participation(population, settings.selection.x, fit)
    return _coefficient_table([regression], "The standard errors are robust (sandwich).")


def _importance_table(population: Population, settings: Settings) -> TermTable:
    rises = importance(population, settings.working_model, settings.seed)
    if not rises:
        raise Unavailable("The working model has no terms.")
    rows = pd.DataFrame(rises.items(), columns=["term", "importance"])
    rows = rows.sort_values("importance", ascending=False, kind="stable", ignore_index=True)
    return TermTable("Importance of the terms", rows, _IMPORTANCE)


def _coefficient_table(regressions: Sequence[Regression], of_errors: str) -> TermTable:
    parts = [_rows(each) for each in regressions]
    notes = [each.note for each in regressions if each.note]
    with_errors = [rows for rows, each in zip(parts, regressions, strict=True) if each.has_errors]
    if with_errors:
        notes.insert(0, of_errors)
    if any(rows["standard_error"].isna().any() for rows in with_errors):
        notes.append(_ALONE)
    rows = pd.concat(parts, ignore_index=True)
    if not any(each.part for each in regressions):
        rows = rows.drop(columns="part")
    return TermTable("Coefficients", rows, " ".join(notes))


def _rows(regression: Regression) -> pd.DataFrame:
    errors = standard_errors(regression)
    return pd.DataFrame(
        {
            "part": regression.part,
            "term": list(regression.coefficients),
            "coefficient": list(regression.coefficients.values()),
            "standard_error": errors,
            "p_value": p_values(regression, errors),
        }
    )
