"""Columns that A or B holds as well as the frame. The frame's are used, so a difference must not pass unseen."""

import numpy as np
import pandas as pd
import pyarrow as pa

from saecore.base.arrays import Bools, Floats, Ints
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.frame import FrameFile
from saecore.data.reading.names import matching_name, plain_code
from saecore.data.reading.numbers import MISSING, as_text, floats, parse_numbers
from saecore.data.reading.table import Table

_OWN_MEANING = ("id", "period", "y", "weight", "value", "truth")
"""Roles whose column is another quantity than a namesake: the surveyed turnover is not the register's."""
_ROUNDING = 0.005
"""Two files may round one value differently by this share."""


def compare_with_frame(file: RoleTable, unit: Ints, frame_file: FrameFile) -> None:
    """Warn of each shared column that differs from the frame's. `unit` is each row's place among the frame's ids."""
    frame = frame_file.file
    own = {file.names.get(key) for key in _OWN_MEANING}
    frame_own = {frame.names.get(key) for key in _OWN_MEANING}
    namesakes = {column: matching_name(column, frame.table.cells) for column in file.table.columns if column not in own}
    shared = {column: namesake for column, namesake in namesakes.items() if namesake and namesake not in frame_own}
    if not shared:
        return
    rows, frame_rows = frame_file.rows_of(file, unit)
    for column, namesake in shared.items():
        is_stratum = column == file.names.get("stratum") or namesake == frame.names.get("stratum")
        values = _numbers(file.table, column, rows)
        frame_values = _numbers(frame.table, namesake, frame_rows)
        if values is None or frame_values is None or is_stratum or namesake in frame.categorical:
            codes = _codes(file.table, column, rows)
            differs = _codes_differ(codes, _codes(frame.table, namesake, frame_rows), is_stratum)
        else:
            differs = _numbers_differ(values, frame_values)
        if differs.any():
            found = f"the value differs from that of the same unit in {frame.table.name}"
            notice = file.table.notice(
                "column-differs", column, np.unique(rows[differs]), found, _consequence(file, frame, column, namesake)
            )
            file.findings.notices.append(notice)


def _consequence(file: RoleTable, frame: RoleTable, column: str, namesake: str) -> str:
    if column in (file.names.get("stratum"), file.names.get("psu")):
        return "The variance follows the sample's own column, which is right if it is the one that A was drawn by."
    if namesake in frame.crossing:
        return "The frame's domain is used. To estimate by the reported one, correct the frame."
    return "The frame's column is used. If this one is right, correct the frame."


def _numbers(table: Table, column: str, rows: Ints) -> Floats | None:
    """Some rows as numbers, or None if they hold text."""
    cells = table.cells[column].take(rows)
    if pa.types.is_string(cells.type):
        read = parse_numbers(cells, table.options.decimal or table.marks.get(column) or table.common_mark())
        if read.unreadable.any():
            return None
        values = read.values
    else:
        values = floats(cells)
    if column in table.stored:
        values = np.where(np.isnan(table.stored[column][rows]), values, table.stored[column][rows])
    declared = parse_numbers(pa.chunked_array([table.options.missing], pa.string())).values
    return np.where(np.isin(values, declared), np.nan, values)


def _numbers_differ(first: Floats, second: Floats) -> Bools:
    """Whole numbers must be equal, as they may be codes. A missing value differs from nothing."""
    whole = [bool((np.nan_to_num(each) % 1 == 0).all()) for each in (first, second)]
    allowed = np.zeros(len(first))
    if not all(whole):
        allowed = np.maximum(_ROUNDING * np.abs(second), 1 / 2 if any(whole) else 0)
    return np.abs(first - second) > allowed


def _codes(table: Table, column: str, rows: Ints) -> pd.Series:
    """Some rows as codes, without the differences that typing brings. A missing value is NA."""
    text = as_text(table.cells[column].take(rows)).to_pandas()
    missing = {*MISSING, *map(plain_code, table.options.missing), ""}
    plain = {each: plain_code(each) for each in text.dropna().unique()}
    return pd.Series(text.map({each: code for each, code in plain.items() if code not in missing}), dtype=object)


def _codes_differ(codes: pd.Series, frame_codes: pd.Series, is_stratum: bool) -> Bools:
    """Another classification is no difference: other names for the same, finer or coarser groups, or other strata."""
    both = (codes.notna() & frame_codes.notna()).to_numpy()
    differs = both & (codes != frame_codes).to_numpy()
    pairs = pd.DataFrame({"own": codes, "frame": frame_codes})[both].drop_duplicates()
    nested = pairs["own"].is_unique or pairs["frame"].is_unique
    other_names = not codes[both].isin(frame_codes[both]).any()
    recoded = (nested or other_names) if is_stratum else (nested and other_names)
    return np.zeros_like(differs) if recoded else differs
