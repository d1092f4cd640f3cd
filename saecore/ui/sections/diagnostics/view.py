"""The fit that the Diagnostics page has in view, and its diagnostics, each worked out once a session."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import streamlit as st

from saecore.base.errors import Unavailable
from saecore.estimators.fit import Fit
from saecore.present.domains import domain_names
from saecore.present.figures.marks import Names
from saecore.present.panels import Evidence
from saecore.present.panels.models import Diagnostics
from saecore.present.text import markdown
from saecore.present.wording import term_labels
from saecore.review.results import Results, estimation_keys
from saecore.ui.sections.shared.reviewing import amounts_of, tabs
from saecore.ui.session import Session

T = TypeVar("T")


@dataclass(frozen=True)
class View:
    """With a `term`, the results are those of a ratio's numerator or denominator."""

    session: Session
    results: Results
    fit: Fit
    term: str = ""

    @cached_property
    def names(self) -> Names:
        return domain_names(self.fit.data.domains)

    def cached(self, diagnostic: Callable[..., T], *arguments: Any) -> T | None:
        """`diagnostic(fit, *arguments)`, worked out once a session. Where it is unavailable, the page says why."""
        if isinstance(found := self._result_or_reason(diagnostic, arguments), str):
            st.info(markdown(found))
            return None
        return found

    def if_available(self, diagnostic: Callable[..., T], *arguments: Any) -> T | None:
        """The same, with no word on the page."""
        found = self._result_or_reason(diagnostic, arguments)
        return None if isinstance(found, str) else found

    def evidence(self, diagnostics: Diagnostics, estimator: str = "") -> Evidence:
        return Evidence(diagnostics, self.names, estimator, on_screen=True, amounts=amounts_of(self.fit))

    def _result_or_reason(self, diagnostic: Callable[..., T], arguments: tuple[Any, ...]) -> T | str:
        fit = self.fit

        def compute() -> T | str:
            try:
                return diagnostic(fit, *arguments)
            except Unavailable as error:
                return str(error)

        outlines = fit.data.outlines and fit.data.outlines.key
        reads = (self._key, outlines, fit.period, tuple(fit.estimates), arguments)
        return self.session.cache.get(diagnostic.__name__, reads, compute)

    @cached_property
    def _key(self) -> str:
        return estimation_keys(self.results.study)[self.fit.scenario]


def choose_view(session: Session, results: Results, fit: Fit) -> View:
    """A ratio can be held against other estimates, but the models are those of its two totals."""
    if not fit.terms:
        return View(session, results, fit)
    labels = {**term_labels(fit.settings), "ratio": "The ratio"}
    term = tabs("Part of the ratio", "diagnosed-term", list(labels), format_func=lambda name: markdown(labels[name]))
    if term == "ratio":
        return View(session, results, fit)
    of_term = results.term(term)
    return View(session, of_term, of_term.fit(fit.scenario, fit.period), term)
