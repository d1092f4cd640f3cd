"""Warnings regrouped for reading: by kind, once each, and with settings called as the pages call them.

The notices themselves stay as they are, since a signature seals their text.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from saecore.base.errors import Notice, listed
from saecore.present.wording import key_label, value_label
from saecore.study.settings import table_of

MISSING_ESTIMATES = "Estimates that are missing"
REVISIONS = "Revisions to expect"
_READING = "How the files were read and linked"
_OTHER = "Other"
_CODES = {
    MISSING_ESTIMATES: "failed unavailable",
    "Signs of bias": (
        "cut-off biased-predictions contradicted-by-sample sum-contradicted-by-sample contradicted-synthetic "
        "far-from-ipw log-scale-sum not-ignorable out-of-reach proxy-total source-differs"
    ),
    "Implausible estimates": "impossible-estimate outlying-domain vague-prediction denominator-near-zero ratio-departs",
    "Influential values": "stray-value winsorised",
    "Weights and totals": (
        "negative-weights nonresponse stratum-weights take-all-incomplete weights-assumed weights-below-one "
        "weights-rescaled weights-sum left-out-of-region regional-totals-unmet totals-each-other totals-frame "
        "totals-sample weights-relative weights-sizes"
    ),
    "Doubts about an RMSE": (
        "model-error-left-out replicate-fallback single-unit-stratum unit-model-residuals variance-filled "
        "variances-not-smoothed zero-model-variance no-domain-effects negative-replicate replicate-left-out "
        "replicate-scale replicates-unused replicates-without-unit model-mse-unavailable "
        "covariances-missing covariances-impossible zero-innovation-variance correlation-on-bound"
    ),
    "Stand-ins": "fallback no-moments-fit no-bootstrap-mse",
    "The fit of a model": (
        "constant-outcome extreme-domain-effects few-neighbours hurdle-few-positives hurdle-no-positives "
        "hurdle-no-zeros log-scale-both-signs noisy-covariate not-converged redundant-column separation "
        "unit-model-perfect-fit weak-area-covariate working-model-separation islands period-not-fitted "
        "correlation-not-identified"
    ),
    REVISIONS: "revises-earlier",
}
"""The kinds, the gravest first. Any other warning about a file is one of reading it."""
_KINDS = {code: kind for kind, codes in _CODES.items() for code in codes.split()}
_SETTING = re.compile(r"""(?<![\w'"./-])([a-z_]+)\.([a-z_]+)(?![\w'"-]|\.\w)(?: = (true|false|"\w+"))?""")
_PERIODS_NAMED = 3


@dataclass(frozen=True)
class Worded:
    """One warning in words, and the `periods` that have it: none if it concerns all."""

    text: str
    periods: tuple[str, ...]

    @property
    def when(self) -> str:
        return listed(self.periods, _PERIODS_NAMED)


def by_kind(notices: Iterable[Notice]) -> dict[str, list[Worded]]:
    """Those with the same text are one warning, with all their periods."""
    periods: dict[str, dict[str, list[str]]] = {kind: {} for kind in (*_CODES, _READING, _OTHER)}
    for notice in notices:
        periods[kind_of(notice)].setdefault(in_words(notice.message), []).append(notice.period)
    return {
        kind: [Worded(text, () if "" in own else tuple(dict.fromkeys(own))) for text, own in texts.items()]
        for kind, texts in periods.items()
        if texts
    }


def kind_of(notice: Notice) -> str:
    return _KINDS.get(notice.code) or (_READING if notice.file else _OTHER)


def in_words(message: str) -> str:
    """`area_model.scale = "log"` becomes `“Area model scale: Log”`. A file's or a column's name is left alone."""
    return _SETTING.sub(_worded, message)


def _worded(found: re.Match[str]) -> str:
    table, name, value = found.groups()
    if not (owner := table_of(table)) or name not in owner.model_fields:
        return found[0]
    key = f"{table}.{name}"
    if not value:
        return f"“{key_label(key)}”"
    given = value.strip('"') if value.startswith('"') else value == "true"
    return f"“{key_label(key)}: {value_label(key, given)}”"
