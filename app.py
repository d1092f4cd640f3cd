"""The dashboard's entry script, which `saecore app` serves. The pages are listed in saecore/ui/layout.py."""

import streamlit as st

from saecore.ui import shell

shell.begin()
shell.show(st.navigation(shell.menu(), expanded=True))
