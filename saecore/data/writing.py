"""Writing a study's own files, and keeping other output from replacing them."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from saecore.base.errors import InputError
from saecore.base.output import write_files
from saecore.data.demos import STUDY_FILE
from saecore.data.files import InputFile, base_name
from saecore.study.description import Changes, Description


def holds(path: Path, content: bytes) -> bool:
    """Whether there is a file with just this content."""
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False


def write_output(folder: str | Path, files: Mapping[str, bytes], inputs: Iterable[InputFile] = ()) -> list[Path]:
    """Write all the files or none. Earlier output is replaced, but never one of the study's `inputs`."""
    folder = Path(folder)
    contents = [each.content for each in inputs]
    if taken := [name for name in files if any(holds(folder / name, content) for content in contents)]:
        raise InputError(
            f"The output would replace the study's own {', '.join(taken)} in {folder}. Choose another folder."
        )
    write_files(folder, files)
    return [folder / name for name in files]


def write_study(description: Description, inputs: Mapping[str, InputFile], folder: Path, overwrite: bool) -> Path:
    """Write the data files side by side, with a study file that names them so. Returns that file's path."""
    overrides = {name: _without_folders(changes) for name, changes in description.overrides.items()}
    files = {STUDY_FILE: Description(_without_folders(description.given), overrides).to_toml().encode()}
    for name, file in inputs.items():
        if files.setdefault(base_name(name), file.content) != file.content:
            raise InputError(f"The study has two files named {base_name(name)}, which one folder cannot hold.")
    taken = [name for name, content in files.items() if (folder / name).exists() and not holds(folder / name, content)]
    if taken and not overwrite:
        raise InputError(
            f"{folder} already holds another {', '.join(taken)}. Choose another folder, or pass overwrite=True."
        )
    write_files(folder, files)
    return folder / STUDY_FILE


def _without_folders(given: Changes) -> Changes:
    """A value that is itself a dict holds a variable's own scenarios."""
    kept = {key: _without_folders(value) if isinstance(value, dict) else value for key, value in given.items()}
    return {
        key: base_name(value) if key.endswith(".file") and value and isinstance(value, str) else value
        for key, value in kept.items()
    }
