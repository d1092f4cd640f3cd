"""Unit-level models: working models, the participation model and mixed models."""
