"""What changes under other settings: movements against a baseline, the price of the weights, and a search of sets."""
