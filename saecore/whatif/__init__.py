"""What changes under other settings: movements against a baseline, the weights' diagnostics, and a search of sets."""
