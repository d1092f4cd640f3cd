"""Descriptions of how the models fit. None passes or fails; `present.panels` says how to read each."""
