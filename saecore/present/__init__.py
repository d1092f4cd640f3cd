"""Figures, tables and wording for people. Nothing here imports Streamlit, so pages and reports share it."""
