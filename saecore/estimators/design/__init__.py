"""Estimators that weight the sample A: direct, and model calibration."""
