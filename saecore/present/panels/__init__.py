"""Every diagnostic panel, described once. The Diagnostics page and the report both draw what `PANELS` lists."""

from saecore.present.panels.catalogue import PANELS, READINGS, panels_of
from saecore.present.panels.entry import Drawing, Evidence, Measure, PanelEntry, Topic

__all__ = ["PANELS", "READINGS", "Drawing", "Evidence", "Measure", "PanelEntry", "Topic", "panels_of"]
