"""Microdata that a user asked to keep: plain files named by their hash, which never enter the database."""

import os
import re
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from saecore.base.errors import InputError
from saecore.data.files import InputFile

_BLOCK = 1024**2


@contextmanager
def on_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"The workspace {folder} cannot be used: {error.strerror}.") from None


def store(folder: Path, files: Collection[InputFile]) -> None:
    for each in (folder.parent, folder):
        each.mkdir(mode=0o700, exist_ok=True)
    for file in files:
        handle, staged = tempfile.mkstemp(dir=folder)
        with os.fdopen(handle, "wb") as output:
            output.write(file.content)
            output.flush()
            os.fsync(handle)
        if (folder / file.sha256).exists():
            _erase(folder / file.sha256)
        Path(staged).replace(folder / file.sha256)


def names_stored(folder: Path, hashes: Mapping[str, str]) -> list[str]:
    """A hash may come from an imported archive, so it serves as a file name only if it is a hash."""
    return [name for name, each in hashes.items() if re.fullmatch("[0-9a-f]{64}", each) and (folder / each).is_file()]


def read_stored(folder: Path, hashes: Mapping[str, str]) -> dict[str, InputFile]:
    """Those that are there and still have their hash."""
    files = {name: InputFile(name, (folder / hashes[name]).read_bytes()) for name in names_stored(folder, hashes)}
    return {name: file for name, file in files.items() if file.sha256 == hashes[name]}


def erase(folder: Path, but: Collection[str] = ()) -> int:
    """Overwrite and remove the folder's files, half-written ones too, and count them."""
    doomed = [path for path in folder.glob("*") if path.name not in but]
    for path in doomed:
        _erase(path)
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
    return len(doomed)


def _erase(path: Path) -> None:
    size = path.stat().st_size
    with path.open("r+b") as file:
        for start in range(0, size, _BLOCK):
            file.write(bytes(min(_BLOCK, size - start)))
        file.flush()
        os.fsync(file.fileno())
    path.unlink()
