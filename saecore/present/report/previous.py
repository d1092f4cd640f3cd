"""The previous release beside this one, as far as a page has room for it. The workbook has every row."""

import pandas as pd

from saecore.data.population import DOMAIN, TOTAL
from saecore.present.domains import ALL_DOMAINS
from saecore.present.report.content import Content
from saecore.present.text import clock
from saecore.review.releases.beside import has_moved

_LARGEST = 10


def previous_release(content: Content) -> dict[str, pd.DataFrame]:
    """Tables by their heading. An empty one is left out."""
    if not content.review.previous:
        return {}
    since = _named(content.derived.since_previous, content)
    growth = since[(since["level"] != DOMAIN) & since["growth"].notna()]
    revisions = _named(content.derived.revisions, content).dropna(subset="revision")
    revised = revisions[revisions["revision"] != 0]
    largest = revised.sort_values("relative_revision", key=abs, ascending=False, kind="stable")
    figures = ["previous", "estimate", "revision", "relative_revision"]
    moves = ["previous_quality", "quality", "previous_status", "status"]
    tables = {
        "Growth on the previous release": growth[["name", "against", "previous", "estimate", "growth", "direction"]],
        "Revisions of the total": revised.loc[revised["level"] == TOTAL, ["period", *figures]],
        f"The largest revisions: {len(revised):,} of the {len(revisions):,} figures published before have moved": (
            largest[["name", "period", *figures]][:_LARGEST]
        ),
        "Figures that changed class or status": since.loc[has_moved(since), ["name", "period", *moves]],
        "Domains by class, release by release": quality_history(content),
    }
    return {heading: rows for heading, rows in tables.items() if len(rows)}


def quality_history(content: Content) -> pd.DataFrame:
    rows = content.review.quality_history
    return rows.assign(signed=[clock(each) if pd.notna(each) else "Not signed" for each in rows["signed"]])


def _named(rows: pd.DataFrame, content: Content) -> pd.DataFrame:
    names = [
        content.names.get(code, code) if level == DOMAIN else ALL_DOMAINS if level == TOTAL else f"{level} {code}"
        for level, code in zip(rows["level"], rows["code"], strict=True)
    ]
    return rows.assign(name=pd.array(names, "str"))
