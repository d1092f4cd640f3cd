"""Estimators that weight the source B."""
