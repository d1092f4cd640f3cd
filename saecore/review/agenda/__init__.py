"""The agenda of a review: what is found, how it is ranked, and how it is settled."""
