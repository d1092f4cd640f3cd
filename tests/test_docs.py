"""The docs' examples run, their links lead somewhere, and the study-file page lists every setting."""

import re
import runpy

import pytest

from saecore.base.output import write_files
from saecore.data.demos import demo_files
from saecore.study.description import Description
from saecore.study.settings import Settings, choices, table_of
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_library_examples_run(tmp_path, monkeypatch):
    write_files(tmp_path / "demo", demo_files("investment"))
    (tmp_path / "examples.py").write_text("\n".join(blocks(text_of("library.md"), "python")), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path("examples.py")["results"].scenarios == ("base",)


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
