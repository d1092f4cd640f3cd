"""Repeated sampling from a population whose truth is known."""
