"""Every diagnostic panel, in the report's order. docs/architecture.md says how to add one."""

from saecore.base.registry import Registry
from saecore.present.panels import agreement, area, normality, participation, unit_level, working
from saecore.present.panels.entry import PanelEntry, Topic

PANELS = Registry(
    "panel",
    [
        working.FIT,
        working.CROSS_VALIDATION,
        working.RESIDUALS,
        working.CROSS_VALIDATED_FIT,
        participation.PROPENSITIES,
        participation.BALANCE,
        unit_level.FIT,
        unit_level.RESIDUALS,
        area.FIT,
        area.COEFFICIENTS,
        area.RANKING,
        area.RESIDUALS,
        area.SHRINKAGE,
        normality.RESIDUALS,
        normality.EFFECTS,
        area.COOKS_DISTANCE,
        area.NEIGHBOURS,
        agreement.AGAINST_REFERENCE,
        agreement.REGION_SUMS,
        agreement.STATISTICS,
    ],
)


def panels_of(*topics: Topic) -> list[PanelEntry]:
    """The panels of any of these topics, in the catalogue's order."""
    return [panel for panel in PANELS.values() if set(panel.topics) & set(topics)]


def _readings() -> dict[str, str]:
    readings: dict[str, str] = {}
    for panel in PANELS.values():
        if panel.measures:
            readings |= {measure.name: measure.reading for measure in panel.measures}
        elif not panel.screen_only:
            readings[panel.name] = panel.reading
    return readings


READINGS = _readings()
"""How to read each diagnostic that a file may show, by the name of its panel or measure."""
