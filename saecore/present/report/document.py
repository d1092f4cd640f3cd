"""The report as one HTML file that needs no network, and that its own policy forbids to use one."""

import base64
import hashlib
import json
import math
from dataclasses import dataclass
from functools import cache
from importlib import resources

import jinja2
import pandas as pd
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from saecore.base.errors import counted
from saecore.base.version import __version__
from saecore.estimators.registry import BASES
from saecore.present.changes import HOW_TO_READ
from saecore.present.policy import further_rules, thresholds_in_words
from saecore.present.release.rounding import rule_in_words
from saecore.present.report import columns, markup, minutes, simulation
from saecore.present.report.comparison import Comparison
from saecore.present.report.content import INTERNAL, Content
from saecore.present.report.evidence import Supporting
from saecore.present.report.previous import previous_release
from saecore.present.report.published import PublishedTables
from saecore.present.report.withholding import RULE
from saecore.present.style import CONFIG, LABELS
from saecore.present.text import clock
from saecore.review.record.differences import described

MOST_CELLS = 6000
"""Of the publication table. The latest periods are shown, as far as they fit."""

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"table": markup.table, "chart": markup.chart, "counted": counted, "clock": clock}


def html_bytes(content: Content) -> bytes:
    """Every variable's figures come first, then what the meeting decided, and then the evidence."""
    script, policy = _script()
    parts: list[_Part] = []
    for each in content.variables.values() or [content]:
        parts.append(_Part.of(each, [part.evidence for part in parts]))
    page = _TEMPLATES.get_template("report.html").render(
        report=content,
        parts=parts,
        alerts=_alerts(content),
        once=_Once(),
        minutes=minutes.Minutes(content),
        internal=INTERNAL,
        withholding=RULE,
        directions=HOW_TO_READ,
        release=__version__,
        style=Markup(_asset("report.css")),
        script=Markup(script),
        policy=policy,
    )
    return page.encode()


def _alerts(content: Content) -> list[str]:
    """Each once, after the variables that it concerns."""
    labels: dict[str, list[str]] = {}
    for each in content.variables.values():
        for alert in each.alerts:
            labels.setdefault(alert, []).append(each.label)
    return [f"{', '.join(own)}: {alert}" for alert, own in labels.items()] if content.variables else content.alerts


class _Once:
    """Gives a text the first time, and then nothing."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, text: str) -> str:
        is_new = text not in self._said
        self._said.add(text)
        return text if is_new else ""


@dataclass(frozen=True)
class _Part:
    """What the report says of one variable. Its sections' ids start with `at`."""

    report: Content
    at: str
    published: PublishedTables
    evidence: Supporting
    comparison: Comparison
    previous: dict[str, pd.DataFrame]
    simulations: list[simulation.SimulationSection]

    @classmethod
    def of(cls, content: Content, earlier: list[Supporting]) -> "_Part":
        return cls(
            content,
            at=f"{content.review.variable_name}." if content.variables else "",
            published=PublishedTables(content, MOST_CELLS),
            evidence=Supporting(content, earlier),
            comparison=Comparison(content),
            previous=previous_release(content),
            simulations=simulation.sections(content.review),
        )

    @property
    def estimator(self) -> str:
        return LABELS[self.report.published.estimator]

    @property
    def basis(self) -> str:
        """What the precision of the estimator for publication rests on."""
        published = self.report.published
        cells = published.cells
        return BASES.get(next(iter(cells.loc[cells["estimator"] == published.estimator, "basis"]), ""), "")

    @property
    def benchmarking(self) -> str:
        return described(self.report.review.decisions)["benchmarking"]

    @property
    def largest_gaps(self) -> pd.DataFrame:
        """Sums that could not be met come first, and those that are withheld last."""
        sums = self.report.sums
        size = sums["relative_gap"].abs().mask(self.report.published.sums["note"] != "", math.inf)
        return sums.loc[size.sort_values(ascending=False, kind="stable").index].drop(columns="after")

    @property
    def largest_adjustments(self) -> pd.DataFrame:
        return self.report.adjustments.sort_values("relative_adjustment", key=abs, ascending=False, kind="stable")[:10]

    @property
    def rules(self) -> str:
        """Of the classes and of rounding."""
        settings = self.report.settings
        return f"{thresholds_in_words(settings)} {further_rules(settings)} {rule_in_words(settings.publication)}"

    @property
    def marks(self) -> str:
        return columns.MARKS_KEY if any(columns.marks(self.report.published.table)) else ""


def _asset(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text(encoding="utf-8")


@cache
def _script() -> tuple[str, str]:
    """The one script, and a policy that lets nothing else run and nothing be fetched."""
    script = f"{get_plotlyjs()}\n;const CONFIG = {json.dumps(CONFIG)};\n{_asset('report.js')}".replace("\r", "")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    allowed = f"script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src data: blob:"
    return script, f"default-src 'none'; {allowed}; base-uri 'none'; form-action 'none'"
