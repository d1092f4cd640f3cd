"""Descriptions of how the models fit. None passes or fails; each has a line in `readings` on how to read it."""
