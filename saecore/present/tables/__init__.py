"""Short tables and verdicts as HTML, for the pages and the report alike."""
