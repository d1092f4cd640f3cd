"""Short tables as HTML, of the class `summary`. Long ones stay DataFrames."""

from collections.abc import Iterable, Sequence

import pandas as pd

from saecore.estimators.registry import BASES
from saecore.present.style import ESTIMATOR_LOOKS, LABELS, quality_label
from saecore.present.text import percent, plain
from saecore.review.quality import CLASSES, QUANTILES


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


def estimator_cell(*estimators: str) -> Html:
    """Estimators' names, each after a swatch of its colour."""
    swatch = '<span style="color:{}">■</span>&nbsp;{}'
    return Html(" ".join(swatch.format(ESTIMATOR_LOOKS[each].colour, LABELS[each]) for each in estimators))


def count_format(counts: pd.DataFrame | pd.Series) -> str:
    """Counts are whole, unless they are averages over periods."""
    return ",.1f" if (counts.to_numpy(dtype=float) % 1).any() else ",.0f"


def reliability_html(reliability: pd.DataFrame) -> str:
    """From one scenario's rows of `reliability_table`."""
    counts = reliability.set_index("estimator")[list(CLASSES)]
    form = count_format(counts)
    rows = ([estimator_cell(str(name)), *(format(each, form) for each in row)] for name, row in counts.iterrows())
    return html_table(["Estimator", *map(quality_label, CLASSES)], rows)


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
