"""The study file: typed settings, defaults, presets and scenarios."""
