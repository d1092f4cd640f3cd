"""What a review holds, and what follows from that: its variables, its publication, and whether it is still signed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

from saecore.base.concise import Concise
from saecore.base.errors import InputError, counted
from saecore.data.files import base_name
from saecore.review.deciding.decisions import Decisions
from saecore.review.deciding.joint import whole_publication
from saecore.review.deciding.publication import Publication
from saecore.review.record import differences
from saecore.review.record.differences import Difference
from saecore.review.record.drafts import draft_toml, read_draft
from saecore.review.record.history import (
    Entry,
    SignOff,
)
from saecore.review.tables import Tables
from saecore.study.description import Description
from saecore.study.variables import by_variable, of_variable, unknown_variable


@dataclass(frozen=True, eq=False, repr=False)
class Standing(Concise):
    """The part of a `Review` that only reads."""

    study: str = ""
    files: Mapping[str, str] = field(default_factory=dict)
    decisions: Decisions = field(default_factory=Decisions)
    tables: Tables | None = field(default=None, repr=False)
    history: tuple[Entry, ...] = field(default=(), repr=False)
    id: str = field(default="", repr=False)
    revision: int = 0
    replaced: Mapping[int, Tables] = field(default_factory=dict, repr=False, kw_only=True)
    """Signed results that others have replaced, by the position of the entry that did so."""
    previous_id: str = field(default="", repr=False, kw_only=True)
    """That of the previous release's review. Like `id`, it stays in the workspace."""
    variable_name: str = field(default="", kw_only=True)
    """Set in the view that `variable` gives, as is the review that it is a view of."""
    _whole: "Standing | None" = field(default=None, repr=False, kw_only=True)

    @property
    def title(self) -> str:
        return str(read_draft(self.study)[0].get("title", ""))

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """Those of the settings, and any other that the results still have."""
        estimated = self.tables.variables if self.tables else ()
        return tuple(dict.fromkeys((*by_variable(read_draft(self.study)[0]), *estimated)))

    def variable(self, name: str | None = None) -> Self:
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
    def _views(self) -> dict[str, Self]:
        given, scenarios = read_draft(self.study)
        views = {}
        for name in self.variables:
            tables = self.tables.variable(name) if self.tables and name in self.tables.variables else None
            study = draft_toml(*of_variable(given, scenarios, name)) if name in by_variable(given) else ""
            own = {"study": study, "tables": tables, "decisions": self.decisions.variable(name)}
            views[name] = replace(self, **own, variable_name=name, _whole=self)  # type: ignore[arg-type]
        return views

    @property
    def whole(self) -> Self:
        """The review of all the variables, if this is the view of one; and otherwise itself."""
        return cast(Self, self._whole or self)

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
            *differences.in_values("files", by_base_name(signed.files), by_base_name(self.files)),
            *differences.in_decisions(signed.decisions, self.decisions),
        ]
        if self.publication:
            found += differences.in_published(signed.table, self.publication.table)
            found += differences.in_published_beside(signed.tables_beside, self.publication.tables_beside)
        if (present := self.tables.sha256 if self.tables else "absent") != signed.results_hash:
            found.append(Difference("estimates", "hash of all results", signed.results_hash, present))
        return found

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {
            "title": self.title,
            "state": self.state,
            "signed by": ", ".join(each.name for each in self.sign_offs),
            "results": counted(len(self.tables.estimates), "estimate") if self.tables else "none",
            "history": counted(len(self.history), "entry", "entries"),
        }
        return {name: value for name, value in facts.items() if value}

    def _has(self, inputs: Mapping[str, str]) -> bool:
        held = {(base_name(name), sha256) for name, sha256 in self.files.items()}
        return all((base_name(name), sha256) in held for name, sha256 in inputs.items())


def by_base_name(files: Mapping[str, str]) -> dict[str, str]:
    """An upload has no folder, so a file is the same under its base name, unless two share that."""
    short = {base_name(name): sha256 for name, sha256 in files.items()}
    return short if len(short) == len(files) else dict(files)
