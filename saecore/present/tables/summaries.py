"""Short tables as HTML, of the class `summary`. Long ones stay DataFrames."""

import html
from collections.abc import Iterable, Sequence

import pandas as pd

from saecore.data.estimates import DESIGN, DESIGN_AND_MODEL, MODEL, SELECTION_MODEL
from saecore.estimators.registry import BASES
from saecore.present.style import ESTIMATOR_LOOKS, LABELS, QUALITY_LOOKS, quality_label, translucent
from saecore.present.text import number, percent, plain
from saecore.review.quality import CLASSES, QUANTILES
from saecore.study.settings import QualitySettings

_BASIS_WORDS = {
    DESIGN: "The design",
    DESIGN_AND_MODEL: "The design and a model",
    MODEL: "A model",
    SELECTION_MODEL: "B being ignorable",
}


class Html(str):
    """A cell that is already HTML. Any other cell is text, and shows as typed."""


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], numeric: bool = True) -> str:
    """The first cell heads its row. In a `numeric` table the others are set to the right."""

    def cell(tag: str, value: object, scope: str = "") -> str:
        return f"<{tag}{scope and f' scope={scope}'}>{value if isinstance(value, Html) else plain(value)}</{tag}>"

    head = "".join(cell("th", name, "col") for name in header)
    body = "".join(
        f"<tr>{cell('th', row[0], 'row')}{''.join(cell('td', each) for each in row[1:])}</tr>" for row in rows
    )
    classes = "summary numeric" if numeric else "summary"
    return f'<table class="{classes}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def with_tip(label: str, tip: str) -> Html:
    """A label whose explanation shows while it is pointed at or has the focus."""
    text = label if isinstance(label, Html) else plain(label)
    return Html(f'<span class="tip" tabindex="0" data-tip="{html.escape(tip)}">{text}</span>' if tip else text)


def estimator_cell(*estimators: str) -> Html:
    """Estimators' names, each after a swatch of its colour."""
    swatch = '<span style="color:{}">■</span>&nbsp;{}'
    return Html(" ".join(swatch.format(ESTIMATOR_LOOKS[each].colour, LABELS[each]) for each in estimators))


def count_format(counts: pd.DataFrame | pd.Series) -> str:
    """Counts are whole, unless they are averages over periods."""
    return ",.1f" if (counts.to_numpy(dtype=float) % 1).any() else ",.0f"


def class_cell(quality: str, rrmse: float) -> Html:
    """The class and the RRMSE. Any class but good is tinted too."""
    text = quality_label(quality) + ("" if quality == "unavailable" else f", {percent(rrmse)}")
    return Html(text if quality == "good" else f'<mark style="background:{_tint(quality)}">{text}</mark>')


def basis_cell(basis: str) -> Html:
    """What a stated precision rests on, in a few words, with the whole of it in a tooltip."""
    return with_tip(_BASIS_WORDS.get(basis, basis), BASES.get(basis, ""))


def _tint(quality: str) -> str:
    return translucent(QUALITY_LOOKS[quality].colour, 0.6)


def reliability_html(reliability: pd.DataFrame, thresholds: QualitySettings | None = None) -> str:
    """From one scenario's rows of `reliability_table`. With a column `basis`, it says what each count rests on."""
    counts = reliability[list(CLASSES)]
    form = count_format(counts)
    header: list[str] = ["Estimator", *map(quality_label, CLASSES)]
    if thresholds and not thresholds.has_further_rules:
        good, sufficient = (number(100 * each) for each in (thresholds.good, thresholds.sufficient))
        limits = (f"below {good}%", f"up to {sufficient}%", f"above {sufficient}%", "no RRMSE")
        header[1:] = (Html(f"{name} <small>{limit}</small>") for name, limit in zip(header[1:], limits, strict=True))
    rows: list[list[object]] = [
        [estimator_cell(name), *(format(each, form) for each in row)]
        for name, row in zip(reliability["estimator"], counts.to_numpy(), strict=True)
    ]
    if "basis" in reliability:
        header.append("Its RRMSE rests on")
        for row, basis in zip(rows, reliability["basis"], strict=True):
            row.append(basis_cell(basis))
    return html_table(header, rows)


def quantiles_html(quantiles: pd.DataFrame) -> str:
    """From one scenario's rows of `quantile_table`."""
    form = count_format(quantiles["domains"])
    rows = (
        [estimator_cell(row["estimator"]), *(percent(row[name]) for name in QUANTILES), format(row["domains"], form)]
        for row in quantiles.to_dict("records")
    )
    return html_table(["Estimator", *map(str.capitalize, QUANTILES), "Domains"], rows)


def bases_html(estimates: pd.DataFrame) -> str:
    """What the precision of each estimator among the rows rests on."""
    pairs = estimates[["basis", "estimator"]].drop_duplicates()
    rows = (
        [estimator_cell(*pairs["estimator"][pairs["basis"] == basis]), meaning]
        for basis, meaning in BASES.items()
        if (pairs["basis"] == basis).any()
    )
    return html_table(["Estimator", "Its stated precision"], rows, numeric=False)
