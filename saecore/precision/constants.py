"""The statistical constants that several of saecore's additions share."""

STANDARD_ERRORS = 3
"""A gap this wide is beyond chance: a normal error exceeds it 3 times in 1,000, so even many domains seldom show it."""
PRIOR_DEGREES = 4
"""An anticipated variance counts as this many free units: it leads in a domain with fewer, and fades in a large one."""
