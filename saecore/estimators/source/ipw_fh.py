"""IPW-FH: the IPW estimates under the plain Fay–Herriot model, which Čiginas (2026) compares VI-FH with."""

from saecore.data.estimates import SELECTION_MODEL
from saecore.estimators.area.eblup import fay_herriot_sentences, smoothed
from saecore.estimators.context import Stages
from saecore.estimators.entry import Paragraphs
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.models.area import AreaEstimates
from saecore.study.settings import Settings


def estimate(stages: Stages, given: IpwEstimates) -> AreaEstimates:
    return given.complete(smoothed(stages, given.for_area_model(), SELECTION_MODEL))


def methods(settings: Settings) -> Paragraphs:
    opening = "Each domain's IPW estimate is blended with a regression across domains."
    return {"IPW-FH": [opening, *fay_herriot_sentences(settings)]}
