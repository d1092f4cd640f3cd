"""What needs attention, as sentences in which each domain is a link."""

from functools import partial

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.estimators.fit import Fit
from saecore.present.style import LABELS, quality_label
from saecore.present.text import plain
from saecore.review.attention import NAMED, Finding, needs_attention
from saecore.review.results import Results
from saecore.study.settings import Estimator
from saecore.ui import clickable
from saecore.ui.sections.shared.reviewing import amount_format, amounts_of, tables_of
from saecore.ui.session import Session

_LONGEST_NAME = 22


def main_estimator(session: Session, results: Results, scenario: str) -> Estimator:
    """The one meant for publication: as decided, or else the default."""
    tables = tables_of(session, results)
    decided = session.review.decisions.estimator
    if decided and decided in results.fit(scenario).estimates:
        return decided
    return session.derived("main estimator", (tables, scenario), partial(tables.default_estimator, scenario))


def findings_of(session: Session, results: Results, fit: Fit) -> tuple[Finding, ...]:
    sources = (tables_of(session, results), fit.scenario, fit.period, main_estimator(session, results, fit.scenario))
    return session.derived("findings", sources, partial(needs_attention, *sources))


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
