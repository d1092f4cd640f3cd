"""What a simulation found: the verdict, the figures, the tables and the files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from saecore.data.population import DOMAIN
from saecore.present.domains import domain_names
from saecore.present.figures import truth as truth_figures
from saecore.present.report.simulation import outdated
from saecore.present.style import LABELS
from saecore.present.tables import verdicts
from saecore.present.tables.simulated_levels import HOW_TO_READ, levels_html, overconfidence
from saecore.present.text import markdown, percent, plain
from saecore.review.record.history import latest_simulations
from saecore.review.record.simulations import SimulatedFigures
from saecore.simulation.measures import Simulation
from saecore.simulation.pooled import caveats
from saecore.simulation.verdicts import FEWEST_SAMPLES
from saecore.ui import widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.simulation.laboratory import Laboratory, Outcome, SimulationPlan
from saecore.ui.session import Session

_ROWS_SENT = 20_000
_BY_SIZE = (
    "Domains by their expected number of units. Bias, RRMSE and claimed ÷ true are medians over them, and "
    "bias² ÷ MSE is a mean. Coverage and the shares are pooled. False good is a share of the good ones, however few."
)
_SHARES = {
    "relative_bias": ("Bias", "Mean error / |truth|."),
    "bias_ratio": ("Bias ratio", "Bias / true RMSE. Its square is the bias's share of the MSE."),
    "true_rrmse": ("True RRMSE", "√(mean squared error) / |truth|."),
    "claimed_rrmse": ("Claimed", "√(mean claimed MSE) / |truth|."),
    "coverage": ("Coverage", "The share of the 95% intervals that hold the truth."),
    "good": ("Good", "The share of the samples in which the estimate is classed good."),
    "false_good": ("False good", "Of those, the share that miss the truth by more than a third."),
}


def progress(lab: Laboratory) -> None:
    """The bar, and after a stop the short wait for the finished samples."""
    if lab.job is None:
        return
    widgets.progress(lab.job, "simulation")
    if lab.job.running:
        return
    if not lab.job.wait(0):
        with st.spinner("Stopping"):
            lab.job.wait(1)
        st.rerun()
    if not (lab.job.result or lab.job.failure):
        st.info("It was stopped before the first sample was finished.")


def earlier(session: Session) -> None:
    """Show the simulation that the review has kept of this variable, if there is one."""
    kept = {each.variable: each for _, each in latest_simulations(session.review.history)}.get(session.variable)
    if kept:
        st.subheader("Saved with the review", anchor=False)
        if reason := outdated(kept, session.review):
            st.warning(markdown(reason))
        st.html(f'<p class="slot">{plain(" ".join((kept.setting, *kept.warnings)))}</p>')
        _levels(kept.figures)


def _levels(figures: Sequence[SimulatedFigures]) -> None:
    with st.container(key="shifts-by-level"):
        st.html(levels_html(figures))
    st.caption(HOW_TO_READ)


def introduction(session: Session) -> None:
    """What a simulation would do, while there is none."""
    truth = "the frame's truth column"
    if not session.draft.value("frame.truth"):
        truth = "a <b>pseudo-population</b> built from your data, as the frame has no truth column"
    st.html(
        '<p class="lead">Draw the data again many times under the study\'s own design, estimate each draw, and see '
        f"whether 95% means 95% and good means good. The truth is {truth}.</p>"
    )


def verdict(session: Session, lab: Laboratory, outcome: Outcome, plan: SimulationPlan | None) -> None:
    """The answer, under what it was measured on and what limits it."""
    simulation = outcome.simulation
    asked = outcome.plan.experiment.samples
    if lab.running:
        st.warning("This is the earlier simulation. The new one will replace it.")
    elif not outcome.matches(session.study):
        st.warning("The files or settings have changed since this simulation. Simulate again, below.")
    elif plan != outcome.plan:
        st.info("The choices below differ from those of this simulation. Click Simulate to use them.")
    if simulation.samples < asked:
        st.info(f"Stopped after {simulation.samples:,} of {asked:,} samples. The figures rest on those.")
    headline = verdicts.headline(outcome.verdicts, outcome.labels, simulation.samples)
    headline = f"{headline} {overconfidence(outcome.saved.figures)}".strip()
    st.html(f'<p class="lead"><b>{plain(headline)}</b></p><p class="slot">{plain(_setting(outcome))}</p>')
    for text in caveats(simulation):
        st.html(f'<p class="message notice">{plain(text)}</p>')
    noun = "domain" if len(_periods(simulation)) == 1 else "domain-period"
    st.html(verdicts.verdicts_html(outcome.verdicts, outcome.labels, noun))
    st.caption("± is the Monte Carlo margin.", help=verdicts.RULES)
    if failures := [each for each in simulation.notices if each.scenario]:
        with st.expander("⚠ An estimator was unavailable in some samples", expanded=len(failures) <= 3):
            named = [replace(each, message=f"{outcome.labels[each.scenario]}. {each.message}") for each in failures]
            widgets.messages(session, named, "simulation")


def _periods(simulation: Simulation) -> list[str]:
    return list(dict.fromkeys(tally.period for tally in simulation.tallies))


def _setting(outcome: Outcome) -> str:
    scenario = f" Scenario {outcome.plan.scenarios[0]}." if len(outcome.labels) == 1 else ""
    kept = " Saved with the review." if outcome.simulation.samples >= FEWEST_SAMPLES else ""
    return outcome.saved.setting + scenario + kept


def details(session: Session, outcome: Outcome) -> None:
    """Everything below the verdict and the controls."""
    rows = session.derived("simulated domains", (outcome,), partial(_named, outcome.simulation))
    summary = outcome.simulation.summary
    derived = [each for each in outcome.saved.figures if (each.figure, each.level) != ("estimate", DOMAIN)]
    has_growth = any(each.figure == "growth" for each in derived)
    views = ["Aggregates and growth" if has_growth else "Aggregates", "Charts", "By domain size", "By domain"]
    with st.container(horizontal=True, vertical_alignment="center"):
        view = remembered(st.radio, "Look at", "simulated detail", views, horizontal=True)
        if len(names := list(rows["estimator"].unique())) > 1:
            st.space("stretch")
            more = {"format_func": lambda name: LABELS.get(name, "All"), "width": 160}
            if name := remembered(st.selectbox, "Estimator", "simulated estimator", ["", *names], **more):
                rows = rows[rows["estimator"] == name]
                summary = summary[summary["estimator"] == name]
                derived = [each for each in derived if each.estimator == name]
    if view == "Charts":
        _figures(outcome, rows)
    elif view == "By domain size":
        st.html(verdicts.size_classes_html(summary, outcome.labels, outcome.units_of))
        st.caption(_BY_SIZE)
    elif view == "By domain":
        _table(outcome, rows)
    else:
        _levels(derived)
    if not outcome.matches(session.study):
        st.caption("The files are offered once the simulation matches the settings.")
        return
    with st.container(horizontal=True):
        for ending in ("", "-summary", "-aggregates", *(["-changes"] if has_growth else [])):
            name = f"simulation{ending}.csv"
            widgets.download(name, name, partial(_file, outcome.simulation, name))


def _file(simulation: Simulation, name: str) -> bytes:
    return simulation.files()[name]


def _named(simulation: Simulation) -> pd.DataFrame:
    names: dict[str, str] = {}
    for domains in {id(tally.domains): tally.domains for tally in simulation.tallies}.values():
        names |= domain_names(domains)
    return simulation.domains.assign(name=simulation.domains["domain"].map(names))


def _figures(outcome: Outcome, rows: pd.DataFrame) -> None:
    """Both figures of one scenario side by side, or each figure of two scenarios side by side."""
    shown = list(rows["scenario"].unique())
    if len(shown) > 2:
        with st.container(horizontal=True):
            choose = partial(remembered, st.selectbox, format_func=outcome.labels.__getitem__, width=280)
            first = choose("Scenario", "simulated scenario", shown)
            shown = [first, choose("Beside", "simulated beside", [each for each in shown if each != first])]
    rows = rows[rows["scenario"].isin(shown)]
    places = [*st.columns(2), *(st.columns(2) if len(shown) > 1 else ())]
    for position, scenario in enumerate(shown):
        own = rows[rows["scenario"] == scenario]
        figures = {
            "claimed": truth_figures.claimed_against_true(own, rows, outcome.good[scenario]),
            "coverage": truth_figures.coverage_against_size(own, rows, outcome.units_of),
        }
        for place, (key, figure) in zip(places[position :: len(shown)], figures.items(), strict=True):
            with place:
                if len(shown) > 1:
                    st.markdown(f"**{markdown(outcome.labels[scenario])}**")
                widgets.chart(figure, f"{key}-{position}")
    caption = (
        "Each point is a domain. Below the diagonal it claims more precision than it has; the dotted lines mark a good "
        f"RRMSE ({percent(outcome.good[shown[0]])}). "
        "If the intervals are right, chance leaves most domains in the grey band."
    )
    if rows.groupby(["scenario", "estimator"]).size().max() > truth_figures.MOST_POINTS:
        caption += " Of very many domains, the worst and an even spread are drawn."
    st.caption(caption)


def _table(outcome: Outcome, rows: pd.DataFrame) -> None:
    rows = rows.iloc[pd.factorize(rows["domain"])[0].argsort(kind="stable")]
    shown = pd.DataFrame(
        {
            "Domain": rows["name"],
            **({"Period": rows["period"]} if rows["period"].nunique() > 1 else {}),
            **({"Scenario": rows["scenario"].map(outcome.labels)} if len(outcome.labels) > 1 else {}),
            "Estimator": rows["estimator"].map(LABELS),
            "Units": rows["expected_units"],
            **{label: 100 * rows[column] for column, (label, _) in _SHARES.items()},
            "Intervals": rows["with_interval"],
        }
    )
    column = st.column_config.NumberColumn
    formats = {label: column(format="%,.1f%%", help=hint) for label, hint in _SHARES.values()}
    formats["Units"] = column(format="%,.1f", help=f"The expected number of units of {outcome.units_of}.")
    formats["Intervals"] = column(format="%,d", help="The number of samples that gave an estimate with an interval.")
    formats["Domain"] = st.column_config.TextColumn(width=220)
    lazy = len(shown) > _ROWS_SENT
    st.dataframe(shown, hide_index=True, column_config=formats, placeholder="–", lazy=lazy, key="table:simulation")
