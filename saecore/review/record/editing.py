"""The changes to a review. Each gives a new one, with an entry added to its history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from saecore.base.errors import InputError, counted
from saecore.data.files import InputFile
from saecore.review.deciding.decisions import LONGEST_TEXT, Decisions
from saecore.review.deciding.given_totals import benchmark_to
from saecore.review.record import differences
from saecore.review.record.differences import Difference
from saecore.review.record.history import (
    Entry,
    Kind,
    now,
)
from saecore.review.record.signed import with_replaced
from saecore.review.record.simulations import SavedSimulation
from saecore.review.record.standing import Standing
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.policy import Policy
from saecore.study.variables import unknown_variable


class Editing(Standing):
    """The part of a `Review` that changes it."""

    def with_settings(self, study: str, by: str = "") -> Self:
        """Take the text of a study file: `description.to_toml()`, or `draft_toml(...)` while it is incomplete."""
        if study == self.study:
            return self
        return self._changed("settings", differences.in_settings(self.study, study, self._linked), by, study=study)

    def with_files(self, files: Mapping[str, InputFile | str], by: str = "") -> Self:
        """Record the inputs, given as files or as hashes. They replace the earlier list."""
        hashes = {name: each if isinstance(each, str) else each.sha256 for name, each in files.items()}
        if hashes == self.files:
            return self
        return self._changed("files", differences.in_values("files", self.files, hashes), by, files=hashes)

    def with_decisions(self, decisions: Decisions, by: str = "", variable: str | None = None) -> Self:
        """The review under other decisions.

        Parameters
        ----------
        decisions : Decisions
            Made from `review.decisions` by `changed(scenario=..., estimator=...)`,
            `with_override(domain, estimator, reason)` or `with_status(domain, status, reason)`.
        by : str, optional
            The author, for the history.
        variable : str, optional
            In a study with variables, the one to decide. Start from `review.variable(name).decisions`.

        Returns
        -------
        Review
            A decision that cannot be carried out is listed in `publication.problems`, and prevents a sign-off.

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> review.with_decisions(review.decisions.changed(estimator="mc")).publication.estimator
        'mc'
        """
        self._check_variable(variable)
        decisions = self.decisions.with_variable(variable, decisions)
        if decisions == self.decisions:
            return self
        return self._changed("decisions", differences.in_decisions(self.decisions, decisions), by, decisions=decisions)

    def with_benchmark(
        self,
        target: str | None = None,
        levels: str | Sequence[str] = (),
        totals: str | Path | pd.DataFrame | None = None,
        by: str = "",
        variable: str | None = None,
    ) -> Self:
        """Make the cells add up to design-based aggregates, or to totals that are already published.

        A cell takes the gap in proportion to its MSE plus its own squared difference from the target.

        Parameters
        ----------
        target : str, optional
            The design-based estimator whose total is to be met, such as "mc".
        levels : str or list of str, optional
            The classifications whose aggregates are to be met too. They may be nested or crossed.
        totals : str, Path or DataFrame, optional
            In place of a target: a table with the columns `level`, `code`, `period` and `value`. Its values become
            part of the decisions.
        by : str, optional
            The author, for the history.
        variable : str, optional
            In a study with variables, the one to benchmark.

        Returns
        -------
        Review
            `publication.sums` has each sum's gap, and the cells that cause it.

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> sums = review.with_benchmark("mc").publication.sums
        >>> bool((abs(sums["after"] - sums["target"]) < 1e-9).all())
        True
        """
        decisions = self.decisions.variable(variable).changed(benchmark=benchmark_to(target, levels, totals))
        review = self.with_decisions(decisions, by, variable)
        if review.publication and review.publication.problems and not review.publication.failures:
            raise InputError(*review.publication.problems)
        return review

    def with_results(self, results: Results | Tables, by: str = "") -> Self:
        """Keep the results. The same ones computed again, to within rounding, change nothing.

        Results that were saved without aggregates gain them so, unless that would undo a sign-off.
        """
        tables = Tables.of(results)
        old = self.tables
        same_files = old and old.inputs == tables.inputs
        same_origin = old and same_files and not differences.in_settings(old.study, tables.study, tables.description)
        same_outcome = old and same_origin and old.failures == tables.failures
        gains = old and tables.derived and not old.derived and not self.sign_offs
        if old is tables or (old and same_outcome and not gains and not differences.in_results(old, tables)):
            return self
        review = replace(self, tables=tables, replaced=with_replaced(self))
        return review.noted("results", f"{counted(len(tables.estimates), 'estimate')}.", by)

    def with_thresholds(self, good: float, sufficient: float, by: str = "") -> Self:
        """Change the study's thresholds and class the kept results anew, which needs no data.

        Parameters
        ----------
        good, sufficient : float
            An RRMSE is good below the first, and sufficient up to the second. Write 0.1 for 10%.
        by : str, optional
            The author, for the history.

        Returns
        -------
        Review

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> review.signed("Chair").with_thresholds(0.1, 0.2).state
        'stale'
        """
        tables = self._current_tables().with_thresholds(good, sufficient)
        return self.with_settings(tables.study, by).with_results(tables, by)

    def with_policy(self, path: str | Path, by: str = "") -> Self:
        """Put an office's policy into the study and class the kept results anew, which needs no data.

        Parameters
        ----------
        path : str or Path
            A policy file, as for `Study.with_policy`.
        by : str, optional
            The author, for the history.

        Returns
        -------
        Review

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("policy.toml").write_text("quality.sufficient_n = 100_000", encoding="utf-8")
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> set(review.with_policy("policy.toml").publication.table["status"])
        {'suppress'}
        """
        tables = self._current_tables()
        tables = tables.reclassified(tables.description.with_changes(Policy.load(path).changes))
        return self.with_settings(tables.study, by).with_results(tables, by)

    def with_comment(
        self, text: str, by: str = "", domain: str | None = None, period: str | None = None, variable: str | None = None
    ) -> Self:
        """Add a comment. It goes into the report, and cannot be taken back.

        Parameters
        ----------
        text : str
        by : str, optional
            The author, for the history.
        domain, period, variable : str, optional
            What the comment concerns.

        Returns
        -------
        Review

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> review.with_comment("Agreed as proposed.", by="Chair").comments[0].author
        'Chair'
        """
        self._check_variable(variable)
        return self.noted("comment", text, by, domain=domain, period=period, variable=variable or None)

    def with_simulation(self, simulation: SavedSimulation, by: str = "") -> Self:
        """Keep a simulation's summary. The report shows each variable's latest. A sign-off does not become stale.

        Parameters
        ----------
        simulation : SavedSimulation
            From `Simulation.saved()`.
        by : str, optional
            The author, for the history.

        Returns
        -------
        Review

        Examples
        --------
        >>> study = saecore.load_demo("poverty")
        >>> simulation = saecore.simulate(study, saecore.Experiment(samples=3), scenarios="base", estimators="direct")
        >>> saecore.Review().with_simulation(simulation.saved()).history[0].kind
        'simulation'
        """
        return self.noted("simulation", simulation.setting, by, simulation=simulation)

    def noted(self, kind: Kind, text: str, by: str = "", **details: Any) -> Self:
        self.require_whole()
        entry = Entry(time=now(), kind=kind, author=by.strip(), text=text, **details)
        return replace(self, history=(*self.history, entry))

    def _check_variable(self, name: str | None) -> None:
        if name and name not in self.variables:
            raise unknown_variable(name, self.variables)

    def _current_tables(self) -> Tables:
        if not (self.tables and self.is_current):
            raise InputError("There are no results for the present settings and files. Estimate the study first.")
        return self.tables

    def _changed(self, kind: Kind, found: Sequence[Difference], by: str, **fields: Any) -> Self:
        """A long list of changes is spread over several entries, so that none goes unrecorded."""
        text = "\n".join(f"{each.what}: {each.before} → {each.after}" for each in found) or "Written differently."
        review = replace(self, **fields)
        for start in range(0, len(text), LONGEST_TEXT):
            review = review.noted(kind, text[start : start + LONGEST_TEXT].strip() or "…", by)
        return review
