"""Decoding binary formats in a process of their own.

Their parsers are native code, which a damaged file can crash, stall or make allocate without bound. Apart, that costs
one message, not the server and everyone's session. The bytes travel through pipes, and never touch the disk.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import pyarrow as pa

from saecore.base import limits
from saecore.base.errors import InputError, Problem
from saecore.data.files import refusal
from saecore.data.reading.grid import Detected, Grid, ReadOptions, SheetChoice

WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
_SECONDS = 60
_SECONDS_PER_MEGABYTE = 10
_MEMORY_BYTES = 3 * limits.UNPACKED_BYTES


def read_apart(name: str, content: bytes, kind: str, options: ReadOptions) -> Grid:
    request = json.dumps({"name": name, "kind": kind, "options": asdict(options)}).encode()
    try:
        answer = _run(request + b"\n" + content)
    except OSError as error:
        raise refusal(name, f"no process could be started to read {kind}: {error.strerror}.") from None
    if not answer:
        raise refusal(
            name,
            f"the file cannot be read as {kind}: it is damaged, protected by a password, in another encoding, or "
            "too large. Save it again, or as CSV.",
        )
    about, _, stream = answer.partition(b"\n")
    return _grid(name, options, json.loads(about), stream)


def _run(request: bytes) -> bytes:
    """The answer of a new process, or nothing if it fails. What it prints on failing may hold data, and is dropped."""
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "ARROW_DEFAULT_MEMORY_POOL": "system",
        "OPENBLAS_NUM_THREADS": "1",
    }
    try:
        return subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=request,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            timeout=_SECONDS + _SECONDS_PER_MEGABYTE * len(request) / 1e6,
            check=True,
        ).stdout
    except subprocess.SubprocessError:
        return b""


def _grid(name: str, options: ReadOptions, about: dict[str, Any], stream: bytes) -> Grid:
    if "choice" in about:
        raise SheetChoice(name, about["choice"], options.sheet)
    if "refused" in about:
        raise InputError(Problem(about["refused"], name))
    columns = pa.ipc.open_stream(stream).read_all().columns
    width = len(about["header"])
    return Grid(
        about["header"],
        columns[:width],
        Detected(**{**about["detected"], "sheets": tuple(about["detected"]["sheets"])}),
        dict(about["labels"]),
        dict(zip(about["stored"], columns[width:], strict=True)),
        about["notices"],
    )


def decoded(name: str, content: bytes, kind: str, options: ReadOptions) -> Grid:
    """Decode a binary file in this process."""
    from saecore.data.reading import typed, workbooks

    if kind in WORKBOOKS:
        return workbooks.read_workbook(name, content, kind, options)
    if kind == "parquet":
        return typed.read_parquet(name, content)
    return typed.read_statistical(name, content, kind, options)


def _answer() -> None:
    """Read a request from standard input, and write a line of JSON and an Arrow stream to standard output."""
    if sys.platform != "win32":
        import resource

        for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, _MEMORY_BYTES)):
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, most))
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A native library may print, which must not get into the answer.
    request = json.loads(sys.stdin.buffer.readline())
    columns = []
    about: dict[str, Any]
    try:
        grid = decoded(request["name"], sys.stdin.buffer.read(), request["kind"], ReadOptions(**request["options"]))
        columns = [*grid.columns, *grid.stored.values()]
        about = {"header": grid.header, "detected": asdict(grid.detected), "notices": grid.notices}
        about |= {"labels": list(grid.labels.items()), "stored": list(grid.stored)}
    except SheetChoice as choice:
        about = {"choice": choice.sheets}
    except InputError as error:
        about = {"refused": str(error)}
    table = pa.table(columns, [str(position) for position in range(len(columns))])
    table.validate(full=True)
    with output:
        output.write(json.dumps(about).encode() + b"\n")
        with pa.ipc.new_stream(output, table.schema) as writer:
            writer.write_table(table)


if __name__ == "__main__":
    _answer()
