"""Cross-checks of the weights and the known totals against the frame, each other and the sample."""
