"""The Domain page: the choice of a domain, and what is in view of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd
import streamlit as st

from saecore.estimators.fit import Fit
from saecore.present.amounts import Amounts
from saecore.present.changes import Row
from saecore.present.domains import domain_names
from saecore.present.figures.intervals import ORDERS, ordered_domains
from saecore.present.text import markdown
from saecore.present.wording import quantity
from saecore.review.deciding.publication import Publication, publication
from saecore.review.domain_summary import DomainSummary, domain_summary
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.settings import Estimator
from saecore.ui import clickable
from saecore.ui.binding import remembered
from saecore.ui.sections.shared.attention import findings_of, main_estimator
from saecore.ui.sections.shared.reviewing import amounts_of, tables_of
from saecore.ui.session import Session


@dataclass(frozen=True)
class View:
    """`main` is the estimator meant for publication, and `flags` the kinds of finding that list the domain."""

    tables: Tables
    fit: Fit
    summary: DomainSummary
    main: Estimator
    flags: frozenset[str]
    published: Publication
    of_term: Callable[[str], "View"] | None = None
    """For a ratio, the same domain's view of its numerator or its denominator."""

    @cached_property
    def cell(self) -> Row | None:
        """The domain's row of the publication table, unless that is of another scenario or cannot be made."""
        cells = self.published.cells
        own = cells[(cells["period"] == self.fit.period) & (cells["domain"] == self.summary.domain)]
        if self.published.scenario != self.fit.scenario or self.published.problems or own.empty:
            return None
        return own.to_dict("records")[0]

    @cached_property
    def figure(self) -> Row:
        """That cell, or else the main estimator's row of the estimates."""
        rows = self.summary.estimates
        return self.cell or rows[rows["estimator"] == self.main].to_dict("records")[0]

    @property
    def estimator(self) -> Estimator:
        """That of the `figure`."""
        return self.figure["estimator"]

    @cached_property
    def amounts(self) -> Amounts:
        return amounts_of(self.fit)

    @property
    def quantity(self) -> str:
        return quantity(self.fit.settings)

    def of_period(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["scenario"] == self.fit.scenario) & (table["period"] == self.fit.period)]


def choose_domain(session: Session, results: Results, fit: Fit) -> View:
    """The list of domains, with steps to the previous and the next."""
    tables = tables_of(session, results)
    names = domain_names(fit.data.domains)
    estimator = main_estimator(session, results, fit.scenario)
    rows = results.estimates
    rows = rows[(rows["scenario"] == fit.scenario) & (rows["period"] == fit.period) & (rows["estimator"] == estimator)]
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        picker = st.container(key="picker")
        hidden = {"label_visibility": "collapsed"}
        codes = ordered_domains(
            rows, remembered(st.selectbox, "Order", "domain order", ORDERS[::-1], width=190, **hidden)
        )
        with picker:
            code = remembered(st.selectbox, "Domain", "domain", codes, format_func=names.__getitem__, **hidden)
        _steps(codes, codes.index(code))
    if (wanted := clickable.chosen("domain", code)) != code and (tables.domains["domain"] == wanted).any():
        st.info(markdown(f"Domain {wanted} is not in this period or scenario, so the first one is shown."))
    flags = frozenset(each.kind for each in findings_of(session, results, fit) if code in each.domains)
    summary = domain_summary(tables, code, fit.scenario, fit.period, fit)
    sources = (tables, session.review.decisions)
    published = session.derived("publication in view", sources, partial(publication, *sources))
    view = View(tables, fit, summary, estimator, flags, published)
    return replace(view, of_term=partial(_of_term, session, results, view)) if fit.terms else view


def _of_term(session: Session, results: Results, view: View, term: str) -> View:
    own = results.term(term)
    tables = session.derived(f"review tables of the {term}", (own,), partial(Tables.of, own))
    fit = own.fit(view.fit.scenario, view.fit.period)
    return replace(
        view, tables=tables, fit=fit, summary=domain_summary(tables, view.summary.domain, fit.scenario, fit=fit)
    )


def _steps(codes: list[str], at: int) -> None:
    def step(label: str, key: str, to: int) -> None:
        move = partial(clickable.choose, domain=codes[to % len(codes)])
        st.button(label, key=f"button:{key}", on_click=move, disabled=not 0 <= to < len(codes), width=110)

    step("← Previous", "previous", at - 1)
    st.html(f"{at + 1:,}&nbsp;of&nbsp;{len(codes):,}", width="content")
    step("Next →", "next", at + 1)
