"""A review beside the release before it. Each table covers every variable, or in the view of one, that one."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Self

import pandas as pd

from saecore.base.errors import InputError, not_among
from saecore.review.deciding.aggregating import PUBLISHED_AGGREGATES
from saecore.review.deciding.decisions import LONGEST_TEXT
from saecore.review.record.editing import Editing
from saecore.review.record.standing import Standing
from saecore.review.releases.beside import REVISIONS, SINCE_PREVIOUS, Beside
from saecore.review.releases.carrying import Offer, offers
from saecore.review.releases.previous import Measure, Previous, Quality, Released, published_figures
from saecore.review.variable_tables import VARIABLE, by_name, rows_of
from saecore.study.description import Description


class Following(Editing):
    """The part of a `Review` that looks back."""

    @cached_property
    def previous(self) -> Previous | None:
        """The previous release, if the review has one."""
        return next((each.previous for each in reversed(self.history) if each.previous), None)

    @cached_property
    def revisions(self) -> pd.DataFrame:
        """As revisions.csv: the domains and aggregates of the periods that were published before.

        A row has no figures if either release suppresses it, or if it would give a confidential cell away.
        """
        return self._stacked(lambda each: each.revisions, REVISIONS.empty())

    @cached_property
    def since_previous(self) -> pd.DataFrame:
        """The new period's figures `against` the previous release's, with their `growth`, which has no error; and the
        figures of earlier periods whose class or status has changed, where `against` is the period itself.
        """
        return self._stacked(lambda each: each.since_previous, SINCE_PREVIOUS.empty())

    @cached_property
    def quality_history(self) -> pd.DataFrame:
        """A row for each release, this one last: its latest period's domains by class, and their median RRMSE."""
        signed = self.sign_offs[-1].time if self.sign_offs and self.state == "signed" else None

        def history(beside: Beside) -> pd.DataFrame:
            rows = (*beside.released.quality, Quality.of(beside.figures, signed))
            return pd.DataFrame([dict(each) for each in rows]).astype({"median_rrmse": float})

        return self._stacked(history, pd.DataFrame(columns=list(Quality.model_fields)))

    @cached_property
    def previous_remarks(self) -> tuple[str, ...]:
        """What limits the comparison with the previous release, and what one release gives away of the other."""
        if not (self.previous and self.publication):
            return ()
        remarks = [] if self.previous.seal else ["The previous release was not signed off."]
        for name in self._names:
            beside = self._beside.get(name)
            own = beside.remarks() if beside else ["The previous release has no such figures."]
            remarks += [f"{name}: {each}" if name and not self._whole else each for each in own]
        return tuple(remarks)

    @cached_property
    def carried_over(self) -> tuple[Offer, ...]:
        """The previous release's decisions that await `with_carried_over` or `without_carried_over`."""
        answered = {key for each in self.history for key in each.answered or ()}
        found = (offer for name, beside in self._beside.items() for offer in offers(beside, name))
        return tuple(each for each in found if each.key not in answered)

    def with_carried_over(self, keys: Iterable[str] | None = None, by: str = "") -> Self:
        """Confirm decisions of the previous release, which have no effect until then.

        Parameters
        ----------
        keys : list of str, optional
            The `key` of each one in `carried_over` to confirm. By default all.
        by : str, optional
            The author, for the history.

        Returns
        -------
        Review

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> first = saecore.Review.of(results)
        >>> first = first.with_decisions(first.decisions.changed(estimator="mc")).signed("Chair")
        >>> first.next_period(results).with_carried_over(["estimator"]).publication.estimator
        'mc'
        """
        chosen = self._offers(keys)
        decisions = self.decisions
        for offer in chosen:
            decisions = decisions.with_variable(offer.variable, offer.applied(decisions.variable(offer.variable)))
        return self._answered("Confirmed", chosen, by).with_decisions(decisions, by)

    def without_carried_over(self, keys: Iterable[str] | None = None, by: str = "") -> Self:
        """Decline decisions of the previous release, so that they are offered no longer.

        Parameters
        ----------
        keys : list of str, optional
            The `key` of each one in `carried_over` to decline. By default all.
        by : str, optional
            The author, for the history.

        Returns
        -------
        Review

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> first = saecore.Review.of(results)
        >>> first = first.with_decisions(first.decisions.changed(estimator="mc")).signed("Chair")
        >>> first.next_period(results).without_carried_over().carried_over
        ()
        """
        return self._answered("Declined", self._offers(keys), by)

    @property
    def _names(self) -> tuple[str, ...]:
        return self.tables.variables if self.tables and self.tables.variables else (self.variable_name,)

    @cached_property
    def _beside(self) -> dict[str, Beside]:
        """By variable, where both releases have figures of it."""
        if self.tables and self.tables.variables:
            return {name: each for view in self._views.values() for name, each in view._beside.items()}
        published = self.publication
        if not (self.previous and self.tables and published) or published.cells.empty:
            return {}
        measure = Measure.of(self.tables.description.scenarios[published.scenario])
        released = self.previous.variable(self.variable_name, measure)
        return {self.variable_name: Beside(published, measure, released)} if released else {}

    def _stacked(self, table_of: Callable[[Beside], pd.DataFrame], empty: pd.DataFrame) -> pd.DataFrame:
        tables = {name: table_of(self._beside[name]) if name in self._beside else empty for name in self._names}
        return by_name(tables) if self.tables and self.tables.variables else tables[self.variable_name]

    def _offers(self, keys: Iterable[str] | None) -> list[Offer]:
        awaiting = {each.key: each for each in self.carried_over}
        keys = list(awaiting) if keys is None else [keys] if isinstance(keys, str) else list(keys)
        for key in keys:
            if key not in awaiting:
                raise not_among("earlier decision", key, awaiting)
        return [awaiting[key] for key in keys]

    def _answered(self, answer: str, chosen: list[Offer], by: str) -> Self:
        if not chosen:
            return self
        text = "\n".join(f"{answer} the earlier decision on {each.key}: {each.decision}" for each in chosen)
        return self.noted("previous", text[:LONGEST_TEXT], by, answered=tuple(each.key for each in chosen))

    def _as_previous(self) -> Previous:
        """What the next review keeps of this one, which is a release or has never been signed."""
        sign_off = self.sign_offs[-1] if self.sign_offs else None
        table, aggregates = _published(self)
        description = self.tables.description if self.tables else Description.from_toml(self.study)
        variables = {}
        for name in table[VARIABLE].unique() if VARIABLE in table else [""]:
            decisions = self.decisions.variable(name).changed(settlements=())  # The minutes stay behind.
            cells, sums = (rows_of(each, name) if name else each for each in (table, aggregates))
            measure = Measure.of((description.variable(name) if name else description).scenarios[decisions.scenario])
            before = self.previous.variable(name, measure) if self.previous else None
            figures = published_figures(cells, sums, decisions)
            variables[name] = Released.of(figures, measure, decisions, sign_off.time if sign_off else None, before)
        signers = dict.fromkeys(each.name for each in self.sign_offs if each is sign_off or not self.moved(each))
        seal = sign_off.seal if sign_off else ""
        return Previous(title=self.title, seal=seal, signed_by=tuple(signers), variables=variables)


def _published(review: Standing) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The domains and aggregates as they were signed. Format 1 signed no sums: those of published cells stand in."""
    published = review.publication
    if not review.sign_offs:
        if published is None or published.problems:
            raise InputError("The previous review has no table to publish, so nothing can be compared with it.")
        return published.table, published.aggregates
    sign_off = review.sign_offs[-1]
    if sign_off.published_beside or published is None:
        return sign_off.table, sign_off.tables_beside.get("aggregates", PUBLISHED_AGGREGATES.empty())
    return sign_off.table, published.aggregates[published.groups.count(published.cells["status"] == "suppress") == 0]
