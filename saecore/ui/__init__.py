"""The dashboard: its server, each visitor's session, shared widgets, and the sections that pages are made of."""
