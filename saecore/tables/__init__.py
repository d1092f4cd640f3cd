"""What is derived from the domain estimates: aggregates, ratios and changes."""
