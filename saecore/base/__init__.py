"""What every layer shares: errors, limits, array helpers, random streams and the stage cache."""
