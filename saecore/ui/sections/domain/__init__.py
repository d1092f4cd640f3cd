"""The parts of the Domain page."""
