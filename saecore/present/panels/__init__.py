"""Every diagnostic panel, described once. The Diagnostics page and the report both draw what `PANELS` lists."""

from saecore.present.panels.catalogue import PANELS, READINGS, panels_of
from saecore.present.panels.entry import Check, Drawing, Evidence, Measure, Outcome, PanelEntry, Topic

__all__ = [
    "PANELS",
    "READINGS",
    "Check",
    "Drawing",
    "Evidence",
    "Measure",
    "Outcome",
    "PanelEntry",
    "Topic",
    "panels_of",
]
