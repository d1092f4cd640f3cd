"""What needs attention, as sentences in which each domain is a link."""

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.estimators.fit import Fit
from saecore.present.style import LABELS, quality_label
from saecore.present.text import plain
from saecore.review.attention import NAMED, Finding, needs_attention
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.settings import Estimator
from saecore.tables.changes import compared_with
from saecore.ui import clickable
from saecore.ui.sections.shared.reviewing import amount_format, amounts_of, tables_of
from saecore.ui.session import Session

_LONGEST_NAME = 22


def main_estimator(session: Session, results: Results, scenario: str) -> Estimator:
    """The one meant for publication: as decided, or else the default."""
    decided = session.review.decisions.estimator
    if decided and decided in results.fit(scenario).estimates:
        return decided

    def default() -> Estimator:
        tables = Tables.of(results, derived=False) if session.partial else tables_of(session, results)
        return tables.default_estimator(scenario)

    return session.derived("main estimator", (results, scenario), default)


def around(session: Session, results: Results, fit: Fit) -> Results:
    """Results that have the fit's aggregates and changes.

    Complete ones derive those of every period, to save them. Partial ones are soon replaced, so they are cut down to
    the fit and the periods that it is compared with.
    """

    def cut_down() -> Results:
        earlier = reversed(compared_with(results.periods(fit.scenario), fit.period))
        return Results(results.study, (*(results.fit(fit.scenario, each) for each in earlier), fit))

    return session.derived("around", (results, fit), cut_down) if session.partial else results


def findings_of(session: Session, results: Results, fit: Fit) -> tuple[Finding, ...]:
    estimator = main_estimator(session, results, fit.scenario)

    def found() -> tuple[Finding, ...]:
        tables = Tables.of(around(session, results, fit)) if session.partial else tables_of(session, results)
        return needs_attention(tables, fit.scenario, fit.period, estimator)

    return session.derived("findings", (results, fit, estimator), found)


def findings(session: Session, results: Results, fit: Fit, rows: pd.DataFrame) -> None:
    """`rows` are the fit's `named_estimates`."""
    found = findings_of(session, results, fit)
    estimator = main_estimator(session, results, fit.scenario)
    when = f" in {plain(fit.period)}" if fit.period else ""
    with st.container(key="attention"):
        if not found:
            st.html(
                f"<b>Nothing stands out{when}.</b> {LABELS[estimator]} is good or sufficient in every domain, and none "
                "has a disagreement, a jump, a synthetic estimate or a fallback."
            )
            return
        st.html(f"<b>What needs attention{when}</b>")
        own = rows[rows["estimator"] == estimator].set_index("domain", drop=False)
        for finding in found:
            with st.container(key=f"finding-{finding.kind}"):
                _sentence(finding, own.loc[list(finding.domains)], fit)


def _sentence(finding: Finding, rows: pd.DataFrame, fit: Fit) -> None:
    _words(f"{finding.opening} ", counted(len(rows), "domain"), " (")
    for at, (code, name) in enumerate(zip(finding.domains[:NAMED], rows["name"], strict=False)):
        if at:
            _words(", ")
        most = max(_LONGEST_NAME, len(code))
        short = name if len(name) <= most + 1 else f"{name[:most].rstrip(' ,')}…"
        clickable.button(short, f"open-{finding.kind}-{at}", code, fit.scenario, fit.period)
    if len(rows) > NAMED:
        _words(" and ")
        with st.popover(f"{len(rows) - NAMED:,} more", type="tertiary"):
            _all_domains(finding.kind, rows, fit)
    _words(f"){finding.closing}")


def _words(text: str, strong: str = "", after: str = "") -> None:
    st.html(f'<span class="words">{plain(text)}<b>{plain(strong)}</b>{plain(after)}</span>')


def _all_domains(kind: str, rows: pd.DataFrame, fit: Fit) -> None:
    amounts = amounts_of(fit)
    label = LABELS[rows["estimator"].iloc[0]]
    columns = {"Domain": rows["name"], label: amounts.shown(rows["estimate"]), "RRMSE": 100 * rows["rrmse"]}
    shown = pd.DataFrame(columns | {"Class": rows["quality"].map(quality_label)})
    formats = {label: amount_format(rows["estimate"], amounts)}
    formats["RRMSE"] = st.column_config.NumberColumn(format="%.1f%%")
    clickable.table(shown, rows, f"all-{kind}", fit.scenario, formats, width=620)
