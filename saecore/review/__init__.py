"""Judging estimates: quality classes, diagnostics, benchmarking, disclosure, decisions and their storage."""
