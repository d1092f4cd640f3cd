"""Writing output: whole or not at all, and inert in a spreadsheet."""

import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from saecore.base.errors import InputError

_FORMULA = r"\s*[=+\-@]|[\t\r]"
_NUMBER = r"[+-]?\d+(?:\.\d+)?"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 with commas and full precision. Text that a spreadsheet would run as a formula gets a leading `'`."""
    safe = table.copy()
    for position in range(table.shape[1]):
        column = table.iloc[:, position]
        if not pd.api.types.is_numeric_dtype(column):
            safe.isetitem(position, _inert(column).array)
    safe.columns = pd.Index(_inert(pd.Series(table.columns)))
    return safe.to_csv(index=False, lineterminator="\n").encode()


def _inert(column: pd.Series) -> pd.Series:
    text = column.astype("str")
    may_run = text.str.match(_FORMULA)
    if not may_run.any():
        return text
    return text.mask(may_run & ~text.str.fullmatch(_NUMBER), "'" + text)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write every file into `folder`, or none: on failure, what was there before is put back."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in files:
            if (folder / name).is_dir():
                raise InputError(f"Cannot write {folder / name}: it is a folder. Choose another place for the output.")
        # Not mkdtemp: on Windows its folder admits the owner alone, and files keep that when they are moved out.
        staging = folder / f".writing-{uuid.uuid4().hex}"
        staging.mkdir()
        try:
            _stage(staging, files)
            _swap_in(staging, folder, list(files))
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Earlier output is unchanged.") from error


def _stage(staging: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        with (staging / f"new-{name}").open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())


def _swap_in(staging: Path, folder: Path, names: list[str]) -> None:
    for name in names:
        if (folder / name).exists():
            shutil.copy2(folder / name, staging / f"old-{name}")
    replaced = []
    try:
        for name in names:
            (staging / f"new-{name}").replace(folder / name)
            replaced.append(name)
    except BaseException:
        for name in replaced:
            if (staging / f"old-{name}").exists():
                (staging / f"old-{name}").replace(folder / name)
            else:
                (folder / name).unlink()
        raise
