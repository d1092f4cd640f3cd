"""Plotly figures, for the pages, the report and the library alike."""
