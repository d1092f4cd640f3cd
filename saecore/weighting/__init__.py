"""The calibration solver, replicate weights and design variances."""
