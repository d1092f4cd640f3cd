"""The panels of the participation model: whether weighting can make B look like the frame."""

from saecore.present.figures import diagnostic as figures
from saecore.present.panels import checks
from saecore.present.panels.entry import Drawing, Evidence, PanelEntry


def _propensities(evidence: Evidence) -> Drawing | None:
    histogram = evidence.diagnostics.histogram
    return None if histogram is None else Drawing(figures.propensities(histogram))


PROPENSITIES = PanelEntry(
    name="propensities",
    topics=("participation",),
    title="Propensities",
    reading=(
        "The two histograms should overlap. Units outside B whose propensity is lower than any inside it have nobody "
        "to stand for them."
    ),
    draw=_propensities,
    check=checks.REACH,
    place=1,
)


def _balance(evidence: Evidence) -> Drawing | None:
    balance = evidence.diagnostics.balance
    return None if balance is None else Drawing(figures.balance(balance))


BALANCE = PanelEntry(
    name="balance",
    topics=("participation",),
    title="Balance",
    reading=(
        "B's mean less the frame's, in standard deviations. Weighting should bring each near 0. Balance on x says "
        "nothing about selection on y itself."
    ),
    draw=_balance,
    check=checks.BALANCE,
    place=2,
)
