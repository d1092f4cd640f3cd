"""The Compare page: the estimators side by side, for one scenario and one period or all."""

from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.base.output import csv_bytes
from saecore.estimators.fit import Fit
from saecore.present.domains import named_estimates
from saecore.present.figures import precision
from saecore.present.figures.intervals import ORDERS, intervals, ordered_domains
from saecore.present.style import LABELS, QUALITY_LOOKS, quality_label
from saecore.present.tables import summaries
from saecore.present.text import markdown, number
from saecore.present.wording import WEIGHTS_FILE, quantity
from saecore.review.quality import quantile_table, reliability_table
from saecore.review.results import Results
from saecore.study.settings import Settings
from saecore.ui import clickable, controls, widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.shared.reviewing import amount_format, cut_off
from saecore.ui.session import Session
from saecore.ui.session.draft import keys_of

_DOMAINS_A_PAGE = 12
_TABLES = ("estimates", "domains", "reliability", "quantiles", "weights")
_FROM_FORMAT_2 = ("offsets", "precision")


@dataclass(frozen=True)
class View:
    """What is in view. `history` is the scenario's `named_estimates`, and `rows` those of the chosen period."""

    results: Results
    scenario: str
    period: str | None
    history: pd.DataFrame
    rows: pd.DataFrame

    @property
    def settings(self) -> Settings:
        return self.results.fit(self.scenario).settings

    @property
    def fit(self) -> Fit:
        """That of the chosen period, or of the latest when all are chosen."""
        return self.results.fit(self.scenario, self.period)

    @property
    def one_period(self) -> pd.DataFrame:
        """The rows of the chosen period, or of the latest when all are chosen."""
        return self.rows[self.rows["period"] == self.fit.period]


def choose_view(session: Session, results: Results) -> View:
    scenario = widgets.scenario_choice(results)
    period = widgets.period_choice(results.periods(scenario), allow_all=True)
    history = session.derived("named estimates", (results, scenario), partial(named_estimates, results, scenario))
    return View(results, scenario, period, history, history if period is None else history[history["period"] == period])


def reliability(session: Session, view: View) -> None:
    """The count of domains in each class, and the thresholds that make the classes."""
    counts = reliability_table(view.rows)
    table, bars = st.columns(2, gap="medium")
    table.html(summaries.reliability_html(counts))
    with bars:
        widgets.chart(precision.reliability_bars(counts), "reliability")
    with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
        own = set(keys_of("quality")) & set(view.results.study.description.overrides.get(view.scenario, ()))
        for key in () if own else keys_of("quality"):
            controls.threshold(session, key, width=170)
        good, sufficient = (number(100 * each) for each in dict(view.settings.quality).values())
        periods = len(view.results.periods(view.scenario))
        caption = f"Domains by each estimator's stated RRMSE: good below {good}%, sufficient up to {sufficient}%."
        if own:
            caption += " This scenario has thresholds of its own."
        if view.period is None:
            caption += f" The counts are averages over {periods} periods."
        st.caption(caption, wrap=True)


def bases(view: View) -> None:
    """What each estimator's precision rests on. Without this, a count of good domains could mislead."""
    cut_off(view.results, view.fit, "Estimates that rest on the design may then be biased, which no RRMSE shows.")
    st.html(summaries.bases_html(view.rows))


def spread(view: View) -> None:
    """The RRMSE by estimator, with its quantiles, and by period."""
    st.subheader("RRMSE by estimator", anchor=False, help="RRMSE = RMSE / |estimate|. Lower is better.")
    thresholds = view.settings.quality
    boxes, table = st.columns([3, 2], gap="medium", vertical_alignment="center")
    with boxes:
        clickable.chart(precision.rrmse_by_estimator(view.rows, thresholds), "by-estimator", view.scenario)
    table.html(summaries.quantiles_html(quantile_table(view.rows)))
    caption = "Over the domains that have an RRMSE. "
    if view.period is None:
        caption += "The table averages the periods' quantiles, and the boxes pool the periods. "
    caption += "Click a dot to open its domain; ▲ lies above the axis. "
    if len(view.rows) > precision.MOST_POINTS:
        caption += "Only dots beyond the whiskers are drawn, thinned where they are many."
    table.caption(caption)
    if len(view.results.periods(view.scenario)) > 1:
        st.subheader("RRMSE by period", anchor=False, help="A click on the legend hides or shows an estimator.")
        clickable.chart(precision.rrmse_by_period(view.history, thresholds), "by-period", view.scenario)


def by_domain(view: View) -> None:
    """Estimates with their intervals, a dozen domains at a time."""
    rows = view.one_period
    title = ", ".join(filter(None, ("Estimates with 95% intervals", rows["period"].iloc[0])))
    st.subheader(markdown(title), anchor=False)
    names = dict(zip(rows["domain"], rows["name"], strict=True))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        codes = ordered_domains(rows, remembered(st.selectbox, "Order", "order", ORDERS, width=200))
        start = remembered(
            st.selectbox,
            "Domains",
            "first domain",
            range(0, len(codes), _DOMAINS_A_PAGE),
            format_func=lambda at: f"{at + 1:,} to {min(at + _DOMAINS_A_PAGE, len(codes)):,} of {len(codes):,}",
            width=210,
        )
        picked = st.multiselect(
            "Or pick some", names, format_func=names.__getitem__, key="choice:domains", select_all=False
        )
        hint = "Divide by the median of the domain's estimates, to see large and small domains together."
        relative = st.toggle("Relative", key="choice:relative", help=hint, persist_state="session")
    shown = [code for code in picked if code in names] or codes[start : start + _DOMAINS_A_PAGE]
    clickable.chart(intervals(rows, shown, quantity(view.settings), relative), "intervals", view.scenario)


def table(view: View) -> None:
    """Every estimate in view. A click on a header sorts by it."""
    st.subheader("All estimates", anchor=False, help="Click a domain to open it, or a header to sort by it.")
    rows = view.rows
    with st.container(horizontal=True):
        for column, label, names in (
            ("estimator", "Estimators", LABELS.__getitem__),
            ("quality", "Classes", quality_label),
        ):
            options = list(QUALITY_LOOKS if column == "quality" else view.rows[column].unique())
            if wanted := st.multiselect(label, options, format_func=names, key=f"choice:{column}", placeholder="All"):
                rows = rows[rows[column].isin(wanted)]
    amounts = {"Estimate": "estimate", "RMSE": "rmse", "95% low": "ci_low", "95% high": "ci_high"}
    shown = pd.DataFrame(
        {
            "Domain": rows["name"],
            **({"Period": rows["period"]} if view.period is None else {}),
            "Estimator": rows["estimator"].map(LABELS),
            "Class": rows["quality"].map({each: quality_label(each) for each in QUALITY_LOOKS}),
            "RRMSE": 100 * rows["rrmse"],
            **{label: rows[column] for label, column in amounts.items()},
            "Rests on": rows["basis"],
            "Note": rows["note"],
        }
    )
    formats = dict.fromkeys(amounts, amount_format(view.rows["estimate"]))
    formats["RRMSE"] = st.column_config.NumberColumn(format="%.1f%%")
    formats["Rests on"] = st.column_config.TextColumn(width=120)
    formats["Note"] = st.column_config.TextColumn(width="large")
    clickable.table(shown, rows, "estimates", view.scenario, formats)


def warnings(session: Session, view: View) -> None:
    """The warnings about the data, and those of the scenario and period in view."""
    found = [
        each
        for each in view.results.notices
        if each.scenario in ("", view.scenario) and (view.period is None or each.period in ("", view.period))
    ]
    if found:
        failed = any(each.code in ("unavailable", "failed") for each in found)
        with st.expander(f"⚠ {counted(len(found), 'warning')}", expanded=failed):
            found.sort(key=lambda each: each.code not in ("unavailable", "failed"))
            widgets.messages(session, [replace(each, rows=()) for each in found], "warning")


def downloads(session: Session, results: Results) -> None:
    """The files that `saecore run` writes, for every scenario and period."""
    st.subheader("Download", anchor=False)
    if session.stale or session.partial:
        st.caption("The files are offered once the results are complete and match the settings.")
        return
    names = list(_TABLES)
    if any(fit.settings.format > 1 for fit in results.fits):
        names += _FROM_FORMAT_2
    with st.container(horizontal=True):
        for name in names:
            widgets.download(f"{name}.csv", f"{name}.csv", partial(_csv, results, name))
        hint = "The complete settings, the hashes of the files, the fitted parameters and every warning."
        widgets.download("run.json", "run.json", lambda: results.files()["run.json"], help=hint)
    st.caption(WEIGHTS_FILE)


def _csv(results: Results, name: str) -> bytes:
    return csv_bytes(getattr(results, name))
