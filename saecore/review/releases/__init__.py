"""One release after another: what a review keeps of the previous one, and how the two compare."""
