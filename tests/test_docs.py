"""The docs' examples run, their links lead somewhere, and the study-file page lists every setting."""

import re
from importlib import import_module

import pytest

import saecore
from saecore.base.output import write_files
from saecore.data.demos import demo_files
from saecore.study.description import Description
from saecore.study.settings import Settings, choices, table_of
from tests import shown_output
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("name", shown_output.PAGES)
def test_the_examples_print_what_the_page_shows(name, tmp_path, in_process):
    """After an intended change, `python -m tests.shown_output` brings the pages up to date."""
    assert shown_output.with_output(text_of(name), tmp_path) == text_of(name)


def test_the_tutorials_study_file_gives_the_figures_that_its_dataframes_do(tmp_path):
    text = text_of("tutorial.md")
    write_files(tmp_path, demo_files("investment") | {"study.toml": blocks(text, "toml")[0].encode()})
    table = repr(saecore.run(saecore.load_study(tmp_path / "study.toml"))).partition("\n\n")[2]
    assert "eblup" in table and table in text


def test_the_library_page_lists_the_interface_and_its_other_paths_import():
    text = text_of("library.md")
    assert [name for name in saecore.__all__ if f"`{name}`" not in text] == []
    rows = re.findall(r"^\| `(saecore\.[\w.]+)` \| (.+) \|$", text, re.MULTILINE)
    assert len(rows) == 13
    for module, names in rows:
        assert all(hasattr(import_module(module), name) for name in re.findall(r"\w+", names)), module


def test_the_study_file_page_is_valid_and_complete():
    text = text_of("study-file.md")
    assert list(Description.from_toml(blocks(text, "toml")[0]).scenarios) == ["base", "hybrid"]
    for name in Settings.model_fields:
        keys = table_of(name).model_fields if table_of(name) else ()
        values = [value for key in keys if key != "decimal" for value in choices(f"{name}.{key}")]
        assert [word for word in (name, *keys, *values) if f"`{word}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], link
