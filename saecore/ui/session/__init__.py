"""All that one visitor has. Nothing here calls Streamlit.

A `Session` is built in three steps: `Inputs` holds the files and settings, `Runs` adds their results, and `Session`
records both in a review.
"""

from saecore.ui.session.recording import Session

__all__ = ["Session"]
