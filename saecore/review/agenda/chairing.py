"""A review's agenda and minutes, and the settling of its items."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self

import pandas as pd

from saecore.review.agenda import settling
from saecore.review.agenda.agenda import Agenda
from saecore.review.deciding.decisions import Action, Grounds, Status
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.deciding.grounds import QUALITY
from saecore.review.record.following import Following
from saecore.review.results import Results


class Chairing(Following):
    """The part of a `Review` that a meeting works through."""

    @cached_property
    def _agenda(self) -> Agenda:
        return self.whole._agenda if self._whole else Agenda(self)

    @property
    def agenda(self) -> pd.DataFrame:
        """Every finding of every period and variable, as `Agenda.table` has them. For the meeting's eyes only."""
        return self._agenda.table(self.variable_name)

    @property
    def minutes(self) -> pd.DataFrame:
        """The same items with what was decided, by whom and why, and with no figure that may be confidential."""
        return self._agenda.minutes(self.variable_name)

    def agenda_with(self, results: Results | None = None, rules: DisclosureRules | None = None) -> Agenda:
        """The agenda with the items that need the microdata too: influential units and disclosure flags.

        Parameters
        ----------
        results : Results, optional
            Those of this review.
        rules : DisclosureRules, optional

        Returns
        -------
        Agenda
            It has `table()` and `minutes()`. Hand it to `settled` and to `signed`.

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> review = saecore.Review.of(results)
        >>> set(review.agenda_with(results).table()["item"]) >= set(review.agenda["item"])
        True
        """
        return Agenda(self.whole, results, rules) if results or rules else self._agenda

    def settled(
        self,
        items: str | Iterable[str],
        action: Action,
        reason: str,
        by: str = "",
        *,
        estimator: str | None = None,
        status: Status | None = None,
        grounds: Grounds = QUALITY,
        agenda: Agenda | None = None,
    ) -> Self:
        """Settle one item of the agenda, or many for the same reason. An item reopens if its evidence changes.

        Parameters
        ----------
        items : str or list of str
            From the column `item` of `agenda`.
        action : {"accept", "override", "suppress", "decline"}
            To leave the figures as they stand, to give them another `estimator` or `status`, or to suppress them.
            A decision of the previous release is accepted, which carries it out, or declined.
        reason : str
            It goes into the minutes.
        by : str, optional
            The author, for the history and the minutes.
        estimator, status : str, optional
            For an override.
        grounds : {"quality", "confidential"}, optional
            For a suppression. A confidential figure is also withheld from the report, and guarded against the sums.
        agenda : Agenda, optional
            From `agenda_with`, for the items that need the microdata.

        Returns
        -------
        Review

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> warnings = review.agenda.query("kind == 'warning'")["item"]
        >>> set(review.settled(warnings, "accept", "Small districts").minutes.query("kind == 'warning'")["state"])
        {'accepted'}
        """
        self.require_whole()
        choice = settling.Choice(
            action=action, reason=reason, by=by, estimator=estimator, status=status, grounds=grounds
        )
        return settling.settled(self, agenda or self._agenda, items, choice)

    def reopened(self, items: str | Iterable[str], by: str = "") -> Self:
        """Take back the settling of items, with the overrides and statuses that it decided.

        Parameters
        ----------
        items : str or list of str
            From the column `item` of `agenda`.
        by : str, optional
            The author, for the history.

        Returns
        -------
        Review

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> first = review.agenda["item"][0]
        >>> review.settled(first, "accept", "Known").reopened(first).agenda["state"][0]
        'open'
        """
        self.require_whole()
        return self.with_decisions(settling.reopened(self.decisions, items), by)
