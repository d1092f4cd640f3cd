"""The sizes past which input is refused. docs/inputs.md lists them."""

FRAME_ROWS = 5_000_000
UPLOAD_BYTES = 1024**3
UNPACKED_BYTES = 2 * 1024**3
STUDY_FILE_BYTES = 1024**2
MAP_BYTES = 50 * 1024**2
COLUMNS = 2_000
CELLS = 250_000_000
SHEET_CELLS = 30_000_000
DOMAINS = 20_000
PERIODS = 600
CATEGORIES = 200
TERMS = 50
REPLICATES = 10_000
SCENARIOS = 200
VARIABLES = 50

CALIBRATION_WORK = 10**10
"""Systems × columns³, with which the time to calibrate grows. Here a run takes minutes, or an hour with a bootstrap."""
CALIBRATION_CELLS = 500_000_000
"""Domains × columns². The solver holds several arrays of this size, which here take 4 GB each."""
SPATIAL_DOMAINS = 4_000
"""The spatial model holds about twenty matrices of domains × domains, which here take 2.5 GB, and fits in minutes."""
TIME_CELLS = 10_000_000
"""Domains × periods². Rao–Yu holds about thirty arrays of this size, which here take 2.5 GB."""
LEVELS = 20
"""The coarser classifications of a study, beside its region and its total."""
