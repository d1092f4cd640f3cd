"""Checking the tables against their roles, and linking A and B to the frame."""
