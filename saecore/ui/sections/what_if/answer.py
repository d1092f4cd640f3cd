"""The trial against the baseline: the headline, the precision, the movements, and all periods."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.base.output import csv_bytes
from saecore.data.estimates import SELECTION_MODEL
from saecore.estimators.registry import ESTIMATORS, calibrated_estimator, origin
from saecore.present.figures import precision
from saecore.present.figures import trial as trial_figures
from saecore.present.style import LABELS
from saecore.present.tables import summaries
from saecore.present.tables.trial import (
    BASELINE,
    TRIAL,
    reliability_shift_html,
    summary,
    weight_diagnostics_line,
    what_differs,
)
from saecore.present.text import MISSING, markdown, percent
from saecore.present.wording import quantity
from saecore.study.description import BASE
from saecore.ui import clickable, widgets
from saecore.ui.sections.what_if.view import View
from saecore.whatif.weight_diagnostics import weight_diagnostics

_GRAVE = ("unavailable", "failed", "cut-off")
_WIDTHS = {"Class": 190, "Note on the trial": 700}


def work(view: View) -> None:
    """The bar of the estimators still to come. It precedes all that reads their results, so that none is missed."""
    if job := view.bench.job:
        widgets.progress(job, "trial")
        if not (job.running or job.failure) and not _complete(view):
            st.button("Estimate the rest", key="button:resume-trial", on_click=view.bench.forget_work)


def _complete(view: View) -> bool:
    return not any(view.bench.fits.lacking(each, view.period, view.estimators) for each in view.pair.values())


def _absent(view: View) -> str:
    return "…" if view.session.running or (view.bench.job and view.bench.job.running) else MISSING


def headline(view: View) -> None:
    if view.problem:
        st.error(markdown(f"This trial cannot be run, so the last valid one is shown. {view.problem}"))
    changed = what_differs(view.baseline.settings, view.trial.settings)
    st.html(f'<p class="lead">{_verdict(view) if changed else "Change a setting on the right to see its effect."}</p>')
    st.html(reliability_shift_html(summary(view.rows), view.estimators, _absent(view)))
    before, after = view.weighting(BASELINE), view.weighting(TRIAL)
    if after:
        line = weight_diagnostics_line(weight_diagnostics(before) if before else {}, weight_diagnostics(after))
        st.html(f'<p style="margin:0">The weights of {LABELS[after.estimator]}: {line}.</p>')
    change = f"Baseline → trial. {changed}. " if changed else ""
    if caption := change + _caveats(view):
        st.caption(markdown(caption))
    fit = view.fit(TRIAL)
    notices = (*(fit.notices if fit else ()), *view.trial.study.inputs[BASE].notices)
    if grave := [each.message for each in notices if each.code in _GRAVE and each.period in ("", view.period)]:
        st.warning("  \n".join(map(markdown, grave)))
    in_focus = fit.get(origin(view.focus).name) if fit else None
    for each in in_focus.notices if in_focus else ():
        if each.code == "winsorised":
            st.info(markdown(f"{origin(view.focus).label}: {each.message}"))


def _verdict(view: View) -> str:
    moves = view.moves
    label = LABELS[view.focus]
    if moves.empty:
        return f"{label} is being estimated." if _absent(view) != MISSING else f"{label} has not been estimated."
    rows = view.rows[(view.rows["estimator"] == view.focus) & (view.rows["quality"] == "good")]
    good = {name: int((rows["scenario"] == name).sum()) for name in view.pair}
    gain = good[TRIAL] - good[BASELINE]
    against = f"{abs(gain):,} {'more' if gain > 0 else 'fewer'} than" if gain else "as many as"
    better, worse = ((moves["verdict"] == each).sum() for each in ("better", "worse"))
    classes = f"Class better in {better:,}, worse in {worse:,}." if better or worse else "No class changes."
    classes = f'<span style="white-space:nowrap">{classes}</span>'
    return f"<b>{label}: {counted(good[TRIAL], 'good domain')}, {against} in the baseline.</b> {classes}"


def _caveats(view: View) -> str:
    first = view.baseline.settings
    second = view.trial.settings
    drawn = ("seed", "estimation.replicates", "sample")
    same_draws = all(first.value(key) == second.value(key) for key in drawn)
    on_selection = [LABELS[each] for each in view.estimators if ESTIMATORS[each].basis == SELECTION_MODEL]
    shown = calibrated_estimator(second)
    said = [
        (not same_draws, "The replicates differ, so part of a difference is bootstrap noise."),
        (quantity(first) != quantity(second), "The two estimate different quantities."),
        (
            second.calibration.level == "region" and not second.calibration.x,
            "The level has no effect without a calibration set.",
        ),
        (first.quality != second.quality, "Both are classed by the baseline's thresholds."),
        (
            shown in view.estimators and shown not in {origin(name).name for name in second.estimators},
            f"{LABELS[shown]} shows the calibration's effect; to publish it, add it on the Model page.",
        ),
        (bool(on_selection and second.source), f"B's selection must be ignorable for {', '.join(on_selection)}."),
    ]
    return " ".join(text for applies, text in said if applies)


def has_moves(view: View) -> bool:
    if view.moves.empty:
        st.info(f"There are no {LABELS[view.focus]} estimates yet that the baseline and the trial have in common.")
    return not view.moves.empty


def spread(view: View) -> None:
    """The RRMSE of both, the domains that changed class, and what the precision rests on."""
    if not has_moves(view):
        return
    thresholds = view.baseline.settings.quality
    label = LABELS[view.focus]
    boxes, pairs = st.columns([3, 2], gap="medium")
    with boxes:
        st.subheader("RRMSE by estimator", anchor=False, help="RRMSE = RMSE / |estimate|. Lower is better.")
        view.chart(precision.rrmse_by_period(view.rows.assign(period=view.rows["scenario"]), thresholds), "trial-boxes")
    with pairs:
        st.subheader(f"{label} by domain", anchor=False, help="Below the diagonal, the trial is the more precise.")
        view.chart(trial_figures.rrmse_against_baseline(view.moves, view.names, view.focus, thresholds), "trial-rrmse")
    st.caption(view.on_click)
    changed = view.moves[view.moves["verdict"] != "same"].sort_values("verdict", ascending=False, kind="stable")
    st.subheader(f"{counted(len(changed), 'domain')} changed class under {label}", anchor=False)
    if len(changed):
        _moves_table(view, changed, "changed")
    st.html(summaries.bases_html(view.rows))
    tested = "" if view.trial.settings.areas else " The Simulation page tests whether it is real."
    st.caption(f"All of this is stated precision.{tested}")
    fit = view.fit(TRIAL)
    if fit and fit.notices:
        with st.expander(f"⚠ {counted(len(fit.notices), 'warning')} about the trial"):
            widgets.messages(view.session, [replace(each, rows=()) for each in fit.notices], "trial-warning")


def moved(view: View) -> None:
    """How far each estimate moved."""
    if not has_moves(view):
        return
    moves = view.moves
    sizes = moves["change"].abs().dropna()
    errors = moves["standard_errors"].abs()
    hint = "(trial − baseline) / RMSE of the baseline. It is a yardstick and no test: both come from one sample."
    st.subheader(f"How far the {LABELS[view.focus]} estimates moved", anchor=False, help=hint)
    st.html(
        f'<p class="lead">The median move is {percent(sizes.median())} and the largest {percent(sizes.max())}. '
        f"{counted(int((errors > 1).sum()), 'estimate')} moved by more than one standard error.</p>"
    )
    view.chart(trial_figures.moved(moves, view.names, view.focus), "trial-moved")
    st.caption(view.on_click)
    _moves_table(view, moves.loc[errors.sort_values(ascending=False, kind="stable").index], "moved")
    widgets.download("Download movements", "movements.csv", lambda: csv_bytes(moves))


def _moves_table(view: View, moves: pd.DataFrame, key: str) -> None:
    before, after = (moves[f"quality_{side}"].str.capitalize() for side in ("baseline", "trial"))
    sign = moves["verdict"].map({"better": "▲ ", "worse": "▼ ", "same": ""})
    shown = pd.DataFrame(
        {
            "Domain": moves["name"],
            "Class": after.where(before == after, sign + before + " → " + after),
            "RRMSE before": 100 * moves["rrmse_baseline"],
            "RRMSE after": 100 * moves["rrmse_trial"],
            "Estimate before": moves["estimate_baseline"],
            "Estimate after": moves["estimate_trial"],
            "Change": 100 * moves["change"],
            "In standard errors": moves["standard_errors"],
            **({"Note on the trial": moves["note"]} if (moves["note"] != "").any() else {}),
        }
    )
    typical = moves["estimate_baseline"].abs().median()
    amount = "%,.0f" if typical >= 1000 else "%,.1f" if typical >= 10 else "%,.4f"
    forms = ("%.1f%%", "%.1f%%", amount, amount, "%+.1f%%", "%+.2f")
    domain_table(view, moves["domain"], shown, dict(zip(shown.columns[2:], forms, strict=False)), key)


def table(shown: pd.DataFrame, formats: dict[str, str], key: str, **more: Any) -> None:
    """A sortable table, with a printf format for each column of numbers."""
    st.dataframe(
        shown, hide_index=True, column_config=_columns(formats), placeholder=MISSING, key=f"table:{key}", **more
    )


def domain_table(view: View, codes: pd.Series, shown: pd.DataFrame, formats: dict[str, str], key: str) -> None:
    """Such a table with a row for each of the `codes`, in which a name opens its domain."""
    clickable.table(
        shown, pd.DataFrame({"domain": codes, "period": view.period}), key, view.scenario, _columns(formats)
    )


def _columns(formats: dict[str, str]) -> dict[str, Any]:
    numbers = {name: st.column_config.NumberColumn(format=form) for name, form in formats.items()}
    return numbers | {name: st.column_config.TextColumn(width=width) for name, width in _WIDTHS.items()}


def all_periods(view: View) -> None:
    """The same comparison over every period. An estimator joins the table once it has them all."""
    rows = view.results(view.pair, view.periods).estimates
    whole = rows[rows.groupby(["scenario", "estimator"])["period"].transform("nunique") == len(view.periods)]
    st.subheader(f"Averages over {len(view.periods):,} periods", anchor=False)
    st.html(reliability_shift_html(summary(whole), view.estimators, _absent(view)))
    st.subheader(f"Good domains under {LABELS[view.focus]}", anchor=False)
    widgets.chart(trial_figures.good_by_period(rows[rows["estimator"] == view.focus], view.focus), "trial-periods")
