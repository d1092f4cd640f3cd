"""The study file: reading, errors, presets and scenarios."""

import random

import pytest

from saecore.base import limits
from saecore.base.errors import InputError
from saecore.study.description import Description
from saecore.study.settings import PRESETS
from saecore.study.terms import Term
from tests.helpers import ROOT, TABLES

STUDY = Description(TABLES)
FILE = (ROOT / "tests" / "reference" / "survey" / "study.toml").read_bytes()


def test_a_preset_only_fills_in_defaults():
    assert STUDY.base.estimation.preset == "recommended"
    published = STUDY.with_changes({"estimation.preset": "published"})
    by_keys = STUDY.with_changes(PRESETS["published"])
    without_name = {"estimation": {"preset"}}
    assert published.base.model_dump(exclude=without_name) == by_keys.base.model_dump(exclude=without_name)
    assert published.with_changes({"vifh.fit": "ml"}).base.vifh.fit == "ml"
    assert "variance" not in published.to_toml()


def test_a_scenario_may_switch_the_preset():
    study = STUDY.with_scenario("paper", {"estimation.preset": "published"})
    assert [each.estimation.variance for each in study.scenarios.values()] == ["stabilised", "rwy"]


@pytest.mark.parametrize(
    ("changes", "estimators"),
    [({}, "direct mc eblup yl vifh"), ({"source": None}, "direct mc eblup"), ({"sample": None}, "vifh")],
)
def test_the_default_estimators_are_those_that_the_inputs_allow(changes, estimators):
    assert STUDY.with_changes(changes).base.estimators == tuple(estimators.split())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[calibration]\nlevl = 'region'", "nearest is 'calibration.level'"),
        ("[calibraton]\nx = []", "nearest is 'calibration'"),
        ("[scenarios.a]\nworking_model.knd = 'knn'", "Scenario 'a'.*nearest is 'working_model.kind'"),
        ("[scenarios.base]\nseed = 2", "main scenario"),
        ("[calibration]\nx = 'x'", "square brackets"),
        ("[calibration]\nx = ['x', ' x']", "twice"),
        ("[calibration]\ndistance = 'logit'", "needs bounds"),
        ("[calibration]\nbounds = [1.2, 3]", "below 1"),
        ("[estimation]\nvariance = 'jackknife'", "'stabilised', 'rwy'"),
        ("[estimation]\nreplicates = 10_000_000", "10000"),
        ("[estimation]\nreplicates = '500'", "integer"),
        ("[quality]\ngood = 16.7\nsufficient = 33.3", "0.167"),
        ("[quality]\ngood = nan", "finite"),
        ("[areas]\nfile = 'a'\ndomain = 'd'\nestimate = 'e'\nvariance = 'v'", "instead of"),
        ("[direct", "not valid TOML"),
        ("".join(f"[scenarios.s{each}]\n" for each in range(limits.SCENARIOS + 1)), "limit"),
        ("a" + ".a" * 50_000 + " = 1", "nested"),
        ("a = " + "[" * 50_000, "nested"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        Description.from_toml(STUDY.to_toml() + text)


def test_a_later_format_is_refused():
    with pytest.raises(InputError, match="Upgrade"):
        Description.from_toml("format = 3")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_reads_back_what_it_writes(encoding):
    study = Description.from_toml(FILE).with_scenario('Šiauliai "1.5"', {"source": None, "working_model.x": None})
    again = Description.from_toml(study.to_toml().encode(encoding))
    assert again.scenarios == study.scenarios
    assert again.scenarios['Šiauliai "1.5"'].source is None


def test_promoting_a_scenario_changes_no_scenarios_settings():
    study = Description.from_toml(FILE)
    for name in study.overrides:
        promoted = Description.from_toml(study.promoted(name, keep_base_as="former").to_toml())
        renamed = {"base": "former", name: "base"}
        assert promoted.scenarios == {renamed.get(old, old): each for old, each in study.scenarios.items()}


def test_damaged_files_give_a_message_and_nothing_else():
    rng, refused = random.Random(1), 0
    pieces = [b"[", b"]", b"{}", b"=", b'"', b".", b"\n", b"\xff", b"1", b"[[frame]]", b"true", b"2024-01-01", b"frame"]
    for _ in range(600):
        start = rng.randrange(len(FILE))
        content = FILE[:start] + rng.choice([*pieces, rng.randbytes(8)]) + FILE[start + rng.randrange(12) :]
        try:
            Description.from_toml(content)
        except InputError as error:
            refused += bool(str(error))
    assert refused > 400


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("log1p( staff )", Term("staff", "log1p")),
        ("turnover (EUR)", Term("turnover (EUR)")),
        ("log(turnover (EUR))", Term("turnover (EUR)", "log")),
        ("__import__('os')", Term("__import__('os')")),
    ],
)
def test_terms_are_parsed_and_never_run(text, term):
    assert Term.parse(text) == term
