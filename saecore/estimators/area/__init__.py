"""Estimators that smooth other estimates across domains: the EBLUP, and Ybarra–Lohr."""
