"""Estimators that predict every unsampled unit from a nested-error model."""
