"""Reading a report's files back, and a small review with awkward names."""

import html
import io
import json
import re
from functools import cache

import numpy as np
import openpyxl

from saecore.review.deciding.decisions import Decisions
from saecore.review.record.review import Review
from tests.review.studies import areas, areas_results

AWKWARD = ("=1+1", "<b>x</b>", "![a](b)", "</script>", "<r>x</r>", "http://example.invalid/a", "{{ 7 }}", "007")
_CHART = re.compile(r'<script type="application/json">(.*?)</script>', re.DOTALL)
_WHOLE = re.compile(r'<span class="whole">(.*?)</span>')
_NUMBER = re.compile(r"(?<![\w.])\d[\d,]*(?:\.\d+)?(?:e[+-]?\d+)?")


def page(files):
    """The HTML without Plotly's own code."""
    return files["report.html"].decode().partition("<script>")[0]


def charts(files):
    return [json.loads(each) for each in _CHART.findall(page(files))]


def words(files):
    """What a reader sees, outside the charts."""
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", _CHART.sub("", _WHOLE.sub(r"\1", page(files))))).split())


def book(files):
    return openpyxl.load_workbook(io.BytesIO(files["report.xlsx"]))


def rows(sheet):
    heading, *body = sheet.values
    return [dict(zip(heading, each, strict=True)) for each in body]


def everything(files):
    """The text of all three files, with the charts' data and every cell of the workbook."""
    cells = (str(cell) for sheet in book(files) for row in sheet.values for cell in row if cell is not None)
    text = " | ".join([words(files), json.dumps(charts(files)), *cells])
    assert "bdata" not in text, "A chart's numbers are packed, so they cannot be searched."
    return f"{text} {files['publication.csv'].decode().replace(',', ' ')}"


def found(values, text, within=0.51):
    """Those of the values that some number in the text gives, rounded or not. They must be large and unusual."""
    numbers = np.array([float(each.replace(",", "")) for each in _NUMBER.findall(text)])
    return [value for value in values if (np.abs(numbers - value) <= within).any()]


@cache
def awkward_review():
    """A signed review and its results. Domains, regions, the title, a reason, a comment and a name are all AWKWARD."""
    estimates = [100, 260, 50, 80, 310, 400, 30, 150.0]
    table = areas(estimates, [100, 1600, 625, 30, 400, 900, 4, 90.0], region=AWKWARD[:4] * 2).assign(domain=AWKWARD)
    text = " ".join(AWKWARD)
    results = areas_results(table, {"title": text})
    review = Review.of(results).with_decisions(Decisions().with_override("=1+1", "direct", f"Reason {text}"))
    return review.with_comment(f"=Comment {text}", by="<i>Chair</i>").signed("</title>Chair"), results
