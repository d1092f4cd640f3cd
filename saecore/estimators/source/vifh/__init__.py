"""The variance-inflated Fay–Herriot estimator."""
