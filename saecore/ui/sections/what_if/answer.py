"""The study before and after the change: the headline, the domains that moved, and all periods."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.base.output import csv_bytes
from saecore.data.estimates import SELECTION_MODEL
from saecore.estimators.registry import ESTIMATORS, calibrated_estimator, origin
from saecore.present.amounts import Amounts
from saecore.present.figures import trial as trial_figures
from saecore.present.style import LABELS
from saecore.present.tables.trial import (
    BASELINE,
    TRIAL,
    reliability_shift_html,
    shift,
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
_ROWS_IN_VIEW = 7
_ROW_PIXELS = 35
_WIDTHS = {"Class": 190, "Note": 700}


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
    """The answer in a sentence, a chart and a table. The chart is drawn last, since it takes the longest."""
    if view.problem:
        st.error(markdown(f"This change cannot be run, so the last valid one is shown. {view.problem}"))
    st.html(f'<p class="lead">{_verdict(view)}</p>')
    chart = st.container()
    _classes_and_cost(view)
    thresholds = view.baseline.settings.quality
    figure = trial_figures.rrmse_against_baseline(view.moves, view.names, view.focus, thresholds)
    view.bench.let_paint()
    with chart:
        view.chart(figure, "trial-rrmse")


def _classes_and_cost(view: View) -> None:
    """Every estimator's classes, what the change costs in the weights, and what limits the comparison."""
    before, after = view.weighting(BASELINE), view.weighting(TRIAL)
    if after:
        line = weight_diagnostics_line(weight_diagnostics(before) if before else {}, weight_diagnostics(after))
        whose = LABELS[after.estimator] + (" for the numerator" if view.trial.settings.terms else "")
        st.html(f'<p style="margin:0">The weights of {whose}: {line}.</p>')
    with st.container(key="shifts"):
        st.html(reliability_shift_html(summary(view.rows), view.estimators, _absent(view)))
    changed = what_differs(view.baseline.settings, view.trial.settings)
    if caption := (f"Your change: {changed}. " if changed else "") + _caveats(view):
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
    if not view.changed:
        return f"<b>{label}: {counted(good[TRIAL], 'good domain')}.</b> Change a setting to see its effect."
    count = f"{shift(f'{good[BASELINE]:,}', f'{good[TRIAL]:,}')} good domain{'' if good[TRIAL] == 1 else 's'}"
    better, worse = ((moves["verdict"] == each).sum() for each in ("better", "worse"))
    classes = f"Class better in {better:,}, worse in {worse:,}." if better or worse else "No class changes."
    classes = f'<span style="white-space:nowrap">{classes}</span>'
    return f"<b>{label}: {count}.</b> {classes}"


def _caveats(view: View) -> str:
    first = view.baseline.settings
    second = view.trial.settings
    drawn = ("seed", "estimation.replicates", "sample", "replicate_weights")
    same_draws = all(first.value(key) == second.value(key) for key in drawn)
    shown = calibrated_estimator(second)
    said = [
        (not same_draws, "The replicates differ, so part of a difference is bootstrap noise."),
        (quantity(first) != quantity(second), "The two estimate different quantities."),
        (
            second.calibration.level == "region" and not second.calibration.x,
            "The level has no effect without a calibration set.",
        ),
        (first.quality != second.quality, "Both are classed by the study's thresholds."),
        (
            shown in view.estimators and shown not in {origin(name).name for name in second.estimators},
            f"{LABELS[shown]} shows the calibration's effect; to publish it, add it on the Model page.",
        ),
        (ESTIMATORS[view.focus].basis == SELECTION_MODEL, f"{LABELS[view.focus]} needs B's selection to be ignorable."),
    ]
    return " ".join(text for applies, text in said if applies)


def domains(view: View) -> None:
    """How far each estimate moved, with the domains that changed class first."""
    moves = view.moves
    if moves.empty:
        st.info(f"There are no {LABELS[view.focus]} estimates yet from both before and after the change.")
    elif not view.changed:
        st.caption("The domains that a change moves will be listed here.")
    else:
        sizes = moves["change"].abs().dropna()
        errors = moves["standard_errors"].abs()
        st.html(
            f'<p class="lead">The median estimate moves by {percent(sizes.median())}, and none by more than '
            f"{percent(sizes.max())}. {counted(int((errors > 1).sum()), 'estimate')} moved by over one RMSE.</p>"
        )
        order = moves.assign(same=moves["verdict"] == "same", size=-errors).sort_values(["same", "size"]).index
        _moves_table(view, moves.loc[order], "moved")
        chart = st.expander("As a chart", key="expander:moved", on_change="rerun")
        if chart.open:
            with chart:
                view.chart(trial_figures.moved(moves, view.names, view.focus), "trial-moved")
        widgets.download("Download movements", "movements.csv", lambda: csv_bytes(moves))
    fit = view.fit(TRIAL)
    before = view.fit(BASELINE)
    known = {each.code for each in before.notices} if before else set()
    if new := [replace(each, rows=()) for each in (fit.notices if fit else ()) if each.code not in known]:
        with st.expander(f"⚠ {counted(len(new), 'warning')} of a new kind"):
            widgets.messages(view.session, new, "trial-warning")


def _moves_table(view: View, moves: pd.DataFrame, key: str) -> None:
    before, after = (moves[f"quality_{side}"].str.capitalize() for side in ("baseline", "trial"))
    amounts = view.amounts
    sign = moves["verdict"].map({"better": "▲ ", "worse": "▼ ", "same": ""})
    shown = pd.DataFrame(
        {
            "Domain": moves["name"],
            "Class": after.where(before == after, sign + before + " → " + after),
            "RRMSE before": 100 * moves["rrmse_baseline"],
            "RRMSE after": 100 * moves["rrmse_trial"],
            "Estimate before": amounts.shown(moves["estimate_baseline"]),
            "Estimate after": amounts.shown(moves["estimate_trial"]),
            "Change": 100 * moves["change"],
            "In RMSEs": moves["standard_errors"],
            **({"Note": moves["note"]} if (moves["note"] != "").any() else {}),
        }
    )
    amount = amount_form(amounts, moves["estimate_baseline"])
    forms = ("%.1f%%", "%.1f%%", amount, amount, "%+.1f%%", "%+.2f")
    domain_table(
        view, moves["domain"], shown, dict(zip(shown.columns[2:], forms, strict=False)), key, height=_rows_high(moves)
    )


def amount_form(amounts: Amounts, estimates: pd.Series) -> str:
    """The printf format of a column of shown amounts."""
    return f"%,.{amounts.decimals(estimates)}f{amounts.sign.replace('%', '%%')}"


def _rows_high(rows: pd.DataFrame) -> int:
    return _ROW_PIXELS * (min(len(rows), _ROWS_IN_VIEW) + 1) + 3


def table(shown: pd.DataFrame, formats: dict[str, str], key: str, **more: Any) -> None:
    """A sortable table, with a printf format for each column of numbers."""
    st.dataframe(
        shown, hide_index=True, column_config=_columns(formats), placeholder=MISSING, key=f"table:{key}", **more
    )


def domain_table(
    view: View, codes: pd.Series, shown: pd.DataFrame, formats: dict[str, str], key: str, **more: Any
) -> None:
    """Such a table with a row for each of the `codes`, in which a name opens its domain."""
    clickable.table(
        shown, pd.DataFrame({"domain": codes, "period": view.period}), key, view.scenario, _columns(formats), **more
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
