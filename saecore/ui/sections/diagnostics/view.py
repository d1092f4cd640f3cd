"""The fit that the Diagnostics page has in view, and its diagnostics, each worked out once a session."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import streamlit as st

from saecore.base.errors import Notice, Unavailable, counted
from saecore.estimators.fit import Fit
from saecore.present.domains import domain_names
from saecore.present.figures.marks import Names
from saecore.present.panels import Evidence
from saecore.present.panels.models import Diagnostics
from saecore.present.text import markdown
from saecore.review.results import Results, estimation_keys
from saecore.ui import widgets
from saecore.ui.session import Session

T = TypeVar("T")


@dataclass(frozen=True)
class View:
    session: Session
    results: Results
    fit: Fit

    @property
    def names(self) -> Names:
        return domain_names(self.fit.data.domains)

    def cached(self, diagnostic: Callable[..., T], *arguments: Any) -> T | None:
        """`diagnostic(fit, *arguments)`, worked out once a session. Where it is unavailable, the page says why."""
        fit = self.fit

        def compute() -> T | str:
            try:
                return diagnostic(fit, *arguments)
            except Unavailable as error:
                return str(error)

        reads = (estimation_keys(self.results.study)[fit.scenario], fit.period, tuple(fit.estimates), arguments)
        if isinstance(found := self.session.cache.get(diagnostic.__name__, reads, compute), str):
            st.info(markdown(found))
            return None
        return found

    def evidence(self, diagnostics: Diagnostics, estimator: str = "") -> Evidence:
        return Evidence(diagnostics, self.names, estimator, on_screen=True)

    def notices(self, notices: Sequence[Notice]) -> None:
        if notices:
            with st.expander(f"⚠ {counted(len(notices), 'warning')} about this model"):
                widgets.messages(self.session, [replace(each, rows=()) for each in notices], "warning")
