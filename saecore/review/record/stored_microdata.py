"""Microdata that a user asked to keep: plain files named by their hash, which never enter the database."""

import os
import re
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from saecore.base.errors import InputError
from saecore.data.files import InputFile

_BLOCK = 1024**2


@contextmanager
def on_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"The workspace {folder} cannot be used: {error.strerror or type(error).__name__}.") from None


def store(folder: Path, files: Collection[InputFile]) -> None:
    with staged(folder, files) as place:
        place()


@contextmanager
def staged(folder: Path, files: Collection[InputFile]) -> Iterator[Callable[[], None]]:
    """Write the files under passing names, and give the quick step that puts them in place.

    If the writing or the block fails, all that was written is erased, and what was kept before stays.
    """
    written: dict[str, Path] = {}

    def place() -> None:
        for sha256, path in written.items():
            written[sha256] = path.replace(folder / sha256)

    try:
        for each in (folder.parent, folder):
            each.mkdir(mode=0o700, exist_ok=True)
        for file in files:
            if file.sha256 in written or read_stored(folder, {file.name: file.sha256}):
                continue
            erase_paths([folder / file.sha256])  # A damaged copy, if there is one.
            handle, name = tempfile.mkstemp(dir=folder)
            written[file.sha256] = Path(name)
            with os.fdopen(handle, "wb") as output:
                output.write(file.content)
                output.flush()
                os.fsync(handle)
        yield place
    except BaseException:
        erase_paths(written.values())
        remove_if_empty(folder)
        raise


def names_stored(folder: Path, hashes: Mapping[str, str]) -> list[str]:
    """A hash may come from an imported archive, so it serves as a file name only if it is a hash."""
    return [name for name, each in hashes.items() if re.fullmatch("[0-9a-f]{64}", each) and (folder / each).is_file()]


def read_stored(folder: Path, hashes: Mapping[str, str]) -> dict[str, InputFile]:
    """Those that are there and still have their hash."""
    files = {name: InputFile(name, (folder / hashes[name]).read_bytes()) for name in names_stored(folder, hashes)}
    return {name: file for name, file in files.items() if file.sha256 == hashes[name]}


def paths_in(folder: Path, but: Collection[str] = ()) -> list[Path]:
    """The folder's files, half-written ones too."""
    try:
        return [path for path in folder.iterdir() if path.name not in but]
    except (FileNotFoundError, NotADirectoryError):
        return []


def erase(folder: Path, but: Collection[str] = ()) -> int:
    """Overwrite and remove the folder's files, half-written ones too, and count them."""
    doomed = paths_in(folder, but)
    erase_paths(doomed)
    remove_if_empty(folder)
    return len(doomed)


def erase_paths(paths: Iterable[Path]) -> None:
    """A file that cannot be removed raises its error once the others are gone."""
    errors = []
    for path in paths:
        # Overwriting needs free space on a copy-on-write disk, and the file must go even without it.
        with suppress(OSError):
            _overwrite(path)
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            errors.append(error)
    if errors:
        raise errors[0]


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _overwrite(path: Path) -> None:
    size = path.stat().st_size
    with path.open("r+b") as file:
        for start in range(0, size, _BLOCK):
            file.write(bytes(min(_BLOCK, size - start)))
        file.flush()
        os.fsync(file.fileno())
