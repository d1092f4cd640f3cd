"""A review as one frozen value. Each change gives a new one, with an entry added to its history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError, counted
from saecore.data.files import InputFile, base_name
from saecore.review.deciding.decisions import LONGEST_TEXT, Decisions
from saecore.review.deciding.given_totals import benchmark_to
from saecore.review.deciding.joint import whole_publication
from saecore.review.deciding.publication import PUBLICATION_TYPES, PUBLISHED, Publication
from saecore.review.record import differences
from saecore.review.record.differences import Difference
from saecore.review.record.drafts import draft_toml, read_draft
from saecore.review.record.exact import table_text
from saecore.review.record.history import (
    Entry,
    Kind,
    SignOff,
    history_hash,
    noted_record,
    now,
    record_note,
    sign_off_note,
)
from saecore.review.record.simulations import SavedSimulation
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.description import Description
from saecore.study.variables import by_variable, of_variable, unknown_variable


@dataclass(frozen=True, eq=False)
class Review(Concise):
    """Results, with the decisions, comments and sign-offs on them. Each change gives a new review. Start with `of`.

    Microdata and disclosure rules are no part of this value, so nothing that is made from it can hold them.

    Attributes
    ----------
    publication : Publication
        `publication.table` is what would go out under the present decisions.
    decisions : Decisions
        The scenario and estimator to publish, the exceptions by domain, and benchmarking.
    state : str
        "open", "signed", or "stale" if something has moved since the latest sign-off.
    variables : tuple of str
        Those of the study. They are decided one by one, and published and signed together.
    history : tuple of Entry
        Every change, with its time and author.
    study, files, tables
        The study file's text, which may be incomplete; each input's SHA-256 by name; and the results.
    id, revision
        A workspace sets them. Neither is exported: the id is the key to the review.

    Examples
    --------
    >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
    >>> review.publication.estimator
    'eblup'
    """

    study: str = ""
    files: Mapping[str, str] = field(default_factory=dict)
    decisions: Decisions = field(default_factory=Decisions)
    tables: Tables | None = field(default=None, repr=False)
    history: tuple[Entry, ...] = field(default=(), repr=False)
    id: str = field(default="", repr=False)
    revision: int = 0
    variable_name: str = field(default="", kw_only=True)
    """Set in the view that `variable` gives, as is the review that it is a view of."""
    _whole: "Review | None" = field(default=None, repr=False, kw_only=True)

    @classmethod
    def of(cls, results: Results | Tables) -> "Review":
        """A new review of these results, with their settings and files.

        Parameters
        ----------
        results : Results

        Returns
        -------
        Review
            It is open, and each domain has the status that its quality class proposes.

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> review.state
        'open'
        """
        tables = Tables.of(results)
        return cls().with_files(tables.inputs).with_settings(tables.study).with_results(tables)

    @property
    def title(self) -> str:
        return str(read_draft(self.study)[0].get("title", ""))

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """Those of the settings, and any other that the results still have."""
        estimated = self.tables.variables if self.tables else ()
        return tuple(dict.fromkeys((*by_variable(read_draft(self.study)[0]), *estimated)))

    def variable(self, name: str | None = None) -> "Review":
        """A view of one variable, with its own settings, results, decisions, publication and comments.

        Its state, sign-offs and history are those of the whole review, which alone can be changed or saved.

        Parameters
        ----------
        name : str, optional
            By default the first; or the review itself, if the study has no variables.

        Returns
        -------
        Review

        Examples
        --------
        >>> study = saecore.load_demo("poverty").with_changes({"variables.poor.label": "At risk of poverty"})
        >>> review = saecore.Review.of(saecore.run(study, scenarios="base"))
        >>> decisions = review.variable("poor").decisions.changed(estimator="mc")
        >>> review.with_decisions(decisions, variable="poor").variable("poor").publication.estimator
        'mc'
        """
        if name is None:
            return next(iter(self._views.values()), self)
        if name not in self._views:
            raise unknown_variable(name, self.variables)
        return self._views[name]

    @cached_property
    def _views(self) -> dict[str, "Review"]:
        given, scenarios = read_draft(self.study)
        views = {}
        for name in self.variables:
            tables = self.tables.variable(name) if self.tables and name in self.tables.variables else None
            study = draft_toml(*of_variable(given, scenarios, name)) if name in by_variable(given) else ""
            own = {"study": study, "tables": tables, "decisions": self.decisions.variable(name)}
            views[name] = replace(self, **own, variable_name=name, _whole=self)  # type: ignore[arg-type]
        return views

    @property
    def whole(self) -> "Review":
        """The review of all the variables, if this is the view of one; and otherwise itself."""
        return self._whole or self

    def require_whole(self) -> None:
        if self._whole:
            raise InputError("This is the view of one variable. Change, sign or save the whole review.")

    @property
    def comments(self) -> tuple[Entry, ...]:
        """The view of a variable has its own, and those on the whole review."""
        comments = (each for each in self.history if each.kind == "comment")
        return tuple(each for each in comments if not self._whole or each.variable in (None, self.variable_name))

    @property
    def sign_offs(self) -> tuple[SignOff, ...]:
        return tuple(each.sign_off for each in self.history if each.sign_off)

    @cached_property
    def publication(self) -> Publication | None:
        if self.tables and self._whole and self._whole.publication:
            return self._whole.publication.variable(self.variable_name)
        return whole_publication(self.tables, self.decisions) if self.tables else None

    @property
    def is_current(self) -> bool:
        """Whether there are results, and they come from the present settings and files."""
        if self._whole:
            return self._whole.is_current
        tables = self.tables
        linked = self._linked
        return bool(tables and linked and not differences.in_settings(tables.study, self.study, linked))

    @property
    def _linked(self) -> Description | None:
        """The results' study, which knows the kind of y, as long as their files are the present ones."""
        return self.tables.description if self.tables and self._has(self.tables.inputs) else None

    @cached_property
    def state(self) -> str:
        """`open`, `signed`, or `stale` if something has moved since the latest sign-off."""
        if self._whole:
            return self._whole.state
        return "open" if not self.sign_offs else "stale" if self.moved() else "signed"

    def moved(self, sign_off: SignOff | None = None) -> list[Difference]:
        """What has changed since a sign-off. Comments change nothing.

        Parameters
        ----------
        sign_off : SignOff, optional
            One of `sign_offs`; by default the latest.

        Returns
        -------
        list of Difference
            Each has a `kind`, `what` changed, and its values `before` and `after`.

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> review.signed("Chair").with_comment("Agreed.").moved()
        []
        """
        if self._whole:
            return self._whole.moved(sign_off)
        if not (signed := sign_off or next(reversed(self.sign_offs), None)):
            return []
        found = [
            *differences.in_settings(signed.study, self.study, self._linked),
            *differences.in_values("files", _by_base_name(signed.files), _by_base_name(self.files)),
            *differences.in_decisions(signed.decisions, self.decisions),
        ]
        if self.publication:
            found += differences.in_published(signed.table, self.publication.table)
            found += differences.in_published_beside(signed.tables_beside, self.publication.tables_beside)
        if (present := self.tables.sha256 if self.tables else "absent") != signed.results_hash:
            found.append(Difference("estimates", "hash of all results", signed.results_hash, present))
        return found

    def with_settings(self, study: str, by: str = "") -> "Review":
        """Take the text of a study file: `description.to_toml()`, or `draft_toml(...)` while it is incomplete."""
        if study == self.study:
            return self
        return self._changed("settings", differences.in_settings(self.study, study, self._linked), by, study=study)

    def with_files(self, files: Mapping[str, InputFile | str], by: str = "") -> "Review":
        """Record the inputs, given as files or as hashes. They replace the earlier list."""
        hashes = {name: each if isinstance(each, str) else each.sha256 for name, each in files.items()}
        if hashes == self.files:
            return self
        return self._changed("files", differences.in_values("files", self.files, hashes), by, files=hashes)

    def with_decisions(self, decisions: Decisions, by: str = "", variable: str | None = None) -> "Review":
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
    ) -> "Review":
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

    def with_results(self, results: Results | Tables, by: str = "") -> "Review":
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
        return replace(self, tables=tables).noted("results", f"{counted(len(tables.estimates), 'estimate')}.", by)

    def with_thresholds(self, good: float, sufficient: float, by: str = "") -> "Review":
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

    def with_comment(
        self, text: str, by: str = "", domain: str | None = None, period: str | None = None, variable: str | None = None
    ) -> "Review":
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

    def with_simulation(self, simulation: SavedSimulation, by: str = "") -> "Review":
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

    def signed(self, name: str) -> "Review":
        """Sign the present publication table. Several people may sign, one after another.

        Parameters
        ----------
        name : str
            Who signs.

        Returns
        -------
        Review
            `sign_offs[-1].seal` is the hash to copy into the minutes.

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> review.signed("Methodology unit").state
        'signed'
        """
        self.require_whole()
        tables = self._current_tables()
        published = self.publication or whole_publication(tables, self.decisions)
        if published.problems:
            raise InputError(*published.problems)
        note = record_note(tables.record)
        review = self if noted_record(self.history) == note else self.noted("workspace", note)
        unsealed = SignOff(
            name=name,
            time=now(),
            study=self.study,
            files=dict(self.files),
            decisions=self.decisions,
            published=table_text(published.table, PUBLICATION_TYPES),
            published_beside={
                name: table_text(table, PUBLISHED[name].types) for name, table in published.tables_beside.items()
            },
            results_hash=tables.sha256,
            history_hash=history_hash(review.history),
        )
        sign_off = unsealed.changed(seal=unsealed.expected_seal())
        return review.noted("sign-off", sign_off_note(sign_off), sign_off.name, sign_off=sign_off)

    def noted(self, kind: Kind, text: str, by: str = "", **details: Any) -> "Review":
        self.require_whole()
        entry = Entry(time=now(), kind=kind, author=by.strip(), text=text, **details)
        return replace(self, history=(*self.history, entry))

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {
            "title": self.title,
            "state": self.state,
            "signed by": ", ".join(each.name for each in self.sign_offs),
            "results": counted(len(self.tables.estimates), "estimate") if self.tables else "none",
            "history": counted(len(self.history), "entry", "entries"),
        }
        return {name: value for name, value in facts.items() if value}

    def _check_variable(self, name: str | None) -> None:
        if name and name not in self.variables:
            raise unknown_variable(name, self.variables)

    def _has(self, inputs: Mapping[str, str]) -> bool:
        held = {(base_name(name), sha256) for name, sha256 in self.files.items()}
        return all((base_name(name), sha256) in held for name, sha256 in inputs.items())

    def _current_tables(self) -> Tables:
        if not (self.tables and self.is_current):
            raise InputError("There are no results for the present settings and files. Estimate the study first.")
        return self.tables

    def _changed(self, kind: Kind, found: Sequence[Difference], by: str, **fields: Any) -> "Review":
        """A long list of changes is spread over several entries, so that none goes unrecorded."""
        text = "\n".join(f"{each.what}: {each.before} → {each.after}" for each in found) or "Written differently."
        review = replace(self, **fields)
        for start in range(0, len(text), LONGEST_TEXT):
            review = review.noted(kind, text[start : start + LONGEST_TEXT].strip() or "…", by)
        return review


def compare(first: Review, second: Review) -> list[Difference]:
    """Every difference in settings, files and decisions, and where both have results, in figures and classes."""
    first, second = first.whole, second.whole
    same_files = _by_base_name(first.files) == _by_base_name(second.files)
    if first._linked and second._linked:
        linked = [first._linked, second._linked]
    else:
        linked = [each._linked for each in (first, second) if same_files and each._linked]
    found = [
        *differences.in_settings(first.study, second.study, *linked),
        *differences.in_values("files", _by_base_name(first.files), _by_base_name(second.files)),
        *differences.in_decisions(first.decisions, second.decisions),
        *differences.in_values("sign-off", *(_signing(each) for each in (first, second))),
    ]
    if first.tables and second.tables and first.publication and second.publication:
        found += differences.in_published(first.publication.table, second.publication.table)
        found += differences.in_published_beside(first.publication.tables_beside, second.publication.tables_beside)
        found += differences.in_results(first.tables, second.tables)
    elif first.tables or second.tables:
        found.append(
            Difference("estimates", "results", *("present" if r.tables else "absent" for r in (first, second)))
        )
    return found


def _signing(review: Review) -> dict[str, str]:
    return {"state": review.state, "signed by": ", ".join(each.name for each in review.sign_offs) or "nobody"}


def _by_base_name(files: Mapping[str, str]) -> dict[str, str]:
    """An upload has no folder, so a file is the same under its base name, unless two share that."""
    short = {base_name(name): sha256 for name, sha256 in files.items()}
    return short if len(short) == len(files) else dict(files)
