"""Run a few tests in a second environment, which has the lowest allowed version of each run-time dependency.

Usage: python -m tests.lowest [pytest's arguments, in place of the usual few tests]
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SMOKE = [
    "tests/smoke.py",
    "tests/data/test_formats.py::test_stored_files_give_the_data_of_the_csv",
    "tests/data/test_formats.py::test_written_files_give_the_data_of_the_csv",
    "tests/data/test_formats.py::test_a_guessed_code_page_is_reported",
    "tests/data/test_formats.py::test_pandas_periods_in_parquet",
    "tests/data/test_pairs.py::test_borders_on_an_untidy_map",
    "tests/models/test_coefficients.py::test_the_linear_and_hurdle_errors_are_the_sandwich",
]
TEST_TOOLS = ["pytest", "hypothesis", "odfpy", "openpyxl", "psutil"]


def uv(*arguments):
    subprocess.run([sys.executable, "-m", "uv", "--quiet", *arguments], cwd=ROOT, check=True)


def install(folder):
    """Returns the environment's Python. Other packages keep their pins where they can, so the check stays the same."""
    direct = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    lowest = folder / "lowest.txt"
    lowest.write_text("\n".join([*(each.replace(">=", "==") for each in direct), *TEST_TOOLS]), encoding="utf-8")

    # uv takes the pins in its output file as preferences, and gives up only those that do not fit.
    pins = "\n".join(path.read_text(encoding="utf-8") for path in ROOT.glob("requirements*.txt"))
    resolved = folder / "resolved.txt"
    resolved.write_text("\n".join(line for line in pins.splitlines() if "==" in line), encoding="utf-8")
    uv("pip", "compile", lowest, "--output-file", resolved, "--python", sys.executable)

    uv("venv", folder / "environment", "--python", sys.executable)
    python = folder / "environment" / ("Scripts" if os.name == "nt" else "bin") / "python"
    uv("pip", "install", "--requirements", resolved, "--python", python)
    return python


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        command = [install(Path(name)), "-m", "pytest", "--quiet", *(sys.argv[1:] or SMOKE)]
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Or every process would compile all that it imports.
        sys.exit(subprocess.run(command, cwd=ROOT, env=environment).returncode)
