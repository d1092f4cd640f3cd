"""Data flows from files to presentation, and imports point against that flow only."""

import ast
import subprocess
import sys

import pytest

from tests.helpers import ROOT

LAYERS = [
    "base",
    "study",
    "data",
    "models",
    "weighting",
    "precision",
    "estimators",
    "tables",
    "review",
    "pipeline",
    "simulation",
    "whatif",
    "present",
    "ui",
    "cli",
    "released",
]
MODULES = [
    path for path in sorted((ROOT / "saecore").rglob("*.py")) if path.parent != ROOT / "saecore" or path.stem in LAYERS
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_downwards(layer):
    own = [path for path in MODULES if path.relative_to(ROOT / "saecore").parts[0].removesuffix(".py") == layer]
    assert own
    for path in own:
        for name in imports(path):
            package, _, rest = name.partition(".")
            assert package != "streamlit" or layer == "ui", f"{path} imports Streamlit"
            assert package != "saecore" or rest.split(".")[0] in LAYERS[: LAYERS.index(layer) + 1], f"{path}: {name}"


def test_every_module_has_a_layer():
    tops = {
        path.relative_to(ROOT / "saecore").parts[0].removesuffix(".py") for path in (ROOT / "saecore").rglob("*.py")
    }
    assert tops == {*LAYERS, "__init__", "__main__"}


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "saecore", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "streamlit", "plotly", "pydantic"}
