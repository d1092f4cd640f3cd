"""From estimates to a publication table: decisions, benchmarking and disclosure flags."""
