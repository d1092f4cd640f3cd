"""The record of a review: its history and sign-offs, the workspace that keeps it, and the archive that carries it."""
