"""Why each suppressed figure is suppressed: for confidentiality, or for its quality."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from saecore.review.deciding.decisions import Decisions, Grounds, Place, decided
from saecore.review.deciding.groups import Groups

CONFIDENTIAL: Grounds = "confidential"
COMPLEMENTARY: Grounds = "complementary"
QUALITY: Grounds = "quality"


def with_grounds(rows: pd.DataFrame, places: Iterable[Place], decisions: Decisions) -> pd.DataFrame:
    """Adds `grounds`, which is empty for a figure that is published.

    A ruling that states none may be confidential, whatever words its reason has, and so counts as that.
    """
    places = list(places)
    ruled = np.array(decided(places, decisions.rulings, "status")[0], dtype=object) == "suppress"
    stated = [each or CONFIDENTIAL for each in decided(places, decisions.rulings, "grounds")[0]]
    grounds = np.where(rows["status"] == "suppress", np.where(ruled, stated, QUALITY), "")
    return rows.assign(grounds=pd.array(grounds.tolist(), "str"))


def aggregates_with_grounds(
    aggregates: pd.DataFrame, cells: pd.DataFrame, groups: Groups, decisions: Decisions
) -> pd.DataFrame:
    """An aggregate of one cell is that cell's figure, and so is as confidential as it is."""
    places = zip(aggregates["level"], aggregates["code"], aggregates["period"], strict=True)
    aggregates = with_grounds(aggregates, places, decisions)
    follows = (groups.size == 1) & (aggregates["grounds"] == QUALITY)
    of_cell = groups.shared(cells["grounds"])
    return aggregates.assign(grounds=aggregates["grounds"].mask(follows & (of_cell != ""), of_cell))
