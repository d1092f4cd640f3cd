"""Where rounding error ends and a real difference begins. A double holds about 16 digits."""

ROUNDING = 1e-9
"""A result below this share of its terms' size is rounding: long sums and solved systems lose several digits."""
CANCELLATION = 1e-12
"""The same for a plain difference of nearly equal numbers, which loses fewer."""
RANK_TOLERANCE = 1e-10
"""A direction that keeps less than this share of a column's size is rounding: the other columns determine it."""
