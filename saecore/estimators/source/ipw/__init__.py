"""Calibrated inverse probability weighting."""
