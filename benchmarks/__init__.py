"""Measurements behind docs/validation.md and docs/performance.md. Run each as `python -m benchmarks.NAME`."""
