"""Input files as bytes, and the two places they come from: a folder, or uploads."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from saecore.base import limits
from saecore.base.errors import InputError, Problem, listed


@dataclass(frozen=True)
class InputFile:
    """The whole content of one file: `InputFile(name, content)`."""

    name: str
    content: bytes = field(repr=False, compare=False)
    sha256: str = field(init=False)
    written_here: bool = field(default=False, repr=False, compare=False, kw_only=True)
    """This process made the content from a DataFrame, so it cannot be damaged and needs no process to read it."""

    def __post_init__(self) -> None:
        _check_size(self.name, len(self.content), limits.UPLOAD_BYTES)
        object.__setattr__(self, "sha256", hashlib.sha256(self.content).hexdigest())

    @property
    def nbytes(self) -> int:
        return len(self.content)


def refusal(name: str, reason: str) -> InputError:
    """The error for a file that cannot be used as a whole."""
    return InputError(Problem(f"{name}: {reason}", name))


def read_bytes(path: Path, name: str, most: int) -> bytes:
    """The content of an ordinary file of at most `most` bytes. A device or a pipe could be read for ever."""
    try:
        if not path.is_file():
            raise refusal(name, f"there is no such file (looked for {path.absolute()}). Correct the path.")
        _check_size(name, path.stat().st_size, most)
        return path.read_bytes()
    except OSError as error:
        raise refusal(name, f"the file cannot be read: {error.strerror}.") from None


def from_folder(folder: Path, name: str) -> InputFile:
    """The file that a study names, which may have been written with Windows' backslashes."""
    path = folder / name
    if "\\" in name:
        path = folder / name.replace("\\", "/")
    return InputFile(name, read_bytes(path, name, limits.UPLOAD_BYTES))


def from_uploads(uploads: Mapping[str, InputFile], name: str) -> InputFile:
    """The upload of that name, or else the only one with the same base name."""
    if name in uploads:
        return uploads[name]
    alike = [each for each in uploads if base_name(each) == base_name(name)]
    if len(alike) == 1:
        return uploads[alike[0]]
    if alike:
        raise refusal(name, f"several uploads have this name ({listed(alike)}). Name one of them in full.")
    raise refusal(name, f"the study names this file, but it has not been uploaded. Upload {base_name(name)}.")


def base_name(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


def _check_size(name: str, size: int, most: int) -> None:
    if size > most:
        raise refusal(name, f"the file has {size:,} bytes; the limit is {most:,}.")
