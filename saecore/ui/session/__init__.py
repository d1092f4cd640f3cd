"""All that one visitor has. Nothing here calls Streamlit.

A `Session` is built in four steps: `Inputs` holds the files and settings, `Runs` adds their results, `Recording`
records both in a review, and `Session` guards its signed releases.
"""

from saecore.ui.session.releasing import Session

__all__ = ["Session"]
