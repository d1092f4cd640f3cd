"""A table on a page, with the report's headings and formats. Pages that show none need not load the report."""

import pandas as pd

from saecore.present.report import columns, markup
from saecore.present.tables.summaries import Html
from saecore.ui.sections.shared.reviewing import figures


def report_table(rows: pd.DataFrame) -> None:
    names = list(map(str, rows))
    cells = [map(Html, markup.cells(rows, name)) for name in names]
    figures([columns.heading(name) for name in names], zip(*cells, strict=True))
