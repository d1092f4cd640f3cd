"""The top-level interface is listed and documented, and its examples are true."""

import doctest
import inspect
from functools import cache, partial

import pytest

import saecore
from saecore.present.plotting import Plots

FOR_THE_DASHBOARD = {
    "Study": {"with_description", "term_checker"},
    "Results": {"periods", "fit", "is_current", "reclassified", "files"},
    "Review": {"with_settings", "with_files", "with_results", "noted", "require_whole"},
    "Simulation": {"files"},
    "StageCache": {"get", "find", "put", "keys_read", "clear"},
    "Workspace": {
        *("revision", "import_archive", "disclosure_rules", "save_disclosure_rules"),
        *("keep_files", "keeps_files", "kept_names", "kept_files", "delete_files"),
    },
}
"""Methods that a script seldom needs. Any other must be documented in full."""


def own_names(kind):
    return [name for each in kind.__mro__ if each.__module__.startswith("saecore") for name in vars(each)]


def public():
    found = {name: getattr(saecore, name) for name in saecore.__all__ if name != "__version__"} | {"Plots": Plots}
    for name, kind in list(found.items()):
        for method in own_names(kind) if inspect.isclass(kind) else ():
            internal = method.startswith("_") or method in FOR_THE_DASHBOARD.get(name, ())
            if not internal and callable(getattr(kind, method)):
                found[f"{name}.{method}"] = getattr(kind, method)
    return found


PUBLIC = public()


def has_section(text, heading):
    return f"\n{heading}\n{'-' * len(heading)}\n" in text


def test_dir_lists_the_interface_and_a_star_import_gives_it():
    assert dir(saecore) == sorted(saecore.__all__)
    names = {}
    exec("from saecore import *", names)
    assert {"Study", "load_demo", "run", "simulate", "Experiment", "try_all", "Review", "Workspace"} <= set(names)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_its_sections(name):
    subject = PUBLIC[name]
    text = inspect.getdoc(subject)
    assert has_section(text, "Examples") and ">>> " in text
    if inspect.isclass(subject):
        assert has_section(text, "Parameters") or has_section(text, "Attributes")
        return
    signature = inspect.signature(subject)
    assert has_section(text, "Returns") == (signature.return_annotation is not None)
    section = text.partition("\nParameters\n----------\n")[2].partition("\n\n")[0]
    headings = [line.partition(" : ")[0] for line in section.splitlines() if not line.startswith(" ")]
    described = [each for heading in headings for each in heading.split(", ")]
    assert described == [each for each in signature.parameters if each != "self"]


@pytest.fixture(scope="module")
def remembering():
    """The examples repeat one demo and one run, which need to be worked out only once."""
    return {"load_demo": cache(saecore.load_demo), "run": partial(saecore.run, cache=saecore.StageCache())}


@pytest.mark.parametrize("name", ["saecore", *PUBLIC])
def test_the_example_is_true(name, remembering, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for function, replacement in remembering.items():
        monkeypatch.setitem(vars(saecore), function, replacement)
    text = inspect.getdoc(PUBLIC.get(name, saecore))
    example = doctest.DocTestParser().get_doctest(text, {"saecore": saecore}, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
