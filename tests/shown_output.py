"""A docs page shows, in a text block after each Python block, what that code prints.

`python -m tests.shown_output` runs the pages and writes their present output into them.
"""

import io
import re
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import pandas as pd

from saecore.base.output import write_files
from saecore.data.demos import demo_files
from tests.helpers import ROOT

PAGES = ("library.md", "tutorial.md", "what-if.md", "formats.md")
_EXAMPLE = re.compile(r"```python\n(?P<code>.*?)```\n(?:\n```text\n.*?```\n)?", re.DOTALL)


def with_output(text, folder):
    """The page with what its examples print, when they run in order beside the investment demo's files."""
    write_files(folder, demo_files("investment"))
    names = {}

    def example(match):
        with redirect_stdout(io.StringIO()) as printed:
            exec(match["code"], names)
        output = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        code = f"```python\n{match['code']}```\n"
        return f"{code}\n```text\n{output}```\n" if output else code

    with chdir(folder), pd.option_context("display.width", 120, "display.max_columns", 20):
        return _EXAMPLE.sub(example, text)


if __name__ == "__main__":
    for name in PAGES:
        page = ROOT / "docs" / name
        with tempfile.TemporaryDirectory() as scratch:
            page.write_text(with_output(page.read_text(encoding="utf-8"), Path(scratch)), encoding="utf-8")
