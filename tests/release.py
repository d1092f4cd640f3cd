"""Install the wheel, or the repository through git, in a clean environment, and try every command from there.

Usage: python -m tests.release wheel|git
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from playwright.sync_api import sync_playwright

from saecore.ui.layout import PAGES
from tests.browser.driving import Visitor, serving
from tests.helpers import ROOT


def install(kind, folder):
    """Returns the environment's folder of programs. The pins keep the check from changing under us."""
    venv.create(folder / "environment", with_pip=True)
    programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    pip, target = [programs / "python", "-m", "pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if kind == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        (target,) = folder.glob("saecore-*.whl")
    subprocess.run([*pip, "install", "--no-compile", "--constraint", ROOT / "requirements.txt", target], check=True)
    return programs


def try_commands(programs, folder):
    for arguments, written in (
        ("demo vacancies --out demo", "demo/map.geojson"),
        ("run demo/study.toml --out run --jobs 2", "run/estimates.csv"),
        ("report demo/study.toml --out report", "report/report.html"),
        ("demo vat-only --out small", "small/study.toml"),
        ("simulate small/study.toml --samples 2 --out lab", "lab/simulation.csv"),
    ):
        done = subprocess.run(
            [programs / "saecore", *arguments.split()], cwd=folder, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == 0, done.stderr
        assert (folder / written).stat().st_size, written


def try_pages(programs, folder):
    arguments = ("small/study.toml", "--workspace", folder / "workspace")
    with sync_playwright() as playwright, serving(folder, *arguments, python=programs / "python") as address:
        visitor = Visitor(playwright.chromium.launch(executable_path=shutil.which("chromium")).new_context(), address)
        visitor.visit().run()
        assert visitor.page.get_by_test_id("stSidebarLogo").evaluate("logo => logo.naturalWidth")
        for name in PAGES:
            visitor.open(name)
        assert not visitor.elsewhere


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or every command would compile all that it imports.
    with tempfile.TemporaryDirectory() as name:
        installed = install(sys.argv[1], Path(name))
        try_commands(installed, Path(name))
        try_pages(installed, Path(name))
    print(f"Every command and page works when installed by {sys.argv[1]}.")
