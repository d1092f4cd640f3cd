"""The parts that more than one page draws."""
