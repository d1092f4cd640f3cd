"""Several variables in one study: each gives what it would alone."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import saecore
from saecore.cli import commands
from saecore.study.description import Description
from tests.library.frames import frames, two_variables

pytestmark = pytest.mark.usefixtures("in_process")
AREAS = 'areas.file = "a.csv"\nareas.domain = "d"\nareas.variance = "v"\n'
TWO = f"""{AREAS}
area_model.z = ["x"]
[variables.first]
unit = "EUR"
areas.estimate = "y1"
[variables.second]
label = "The second"
areas.estimate = "y2"
area_model.z = ""
area_model.method = "ml"
[variables.second.scenarios.own]
area_model.scale = "identity"
[scenarios.moments]
area_model.method = "moments"
"""


def test_a_variable_overrides_the_base_and_a_scenario_overrides_the_variable():
    description = Description.from_toml(TWO)
    first, second = description.variables.values()
    assert (first.base.label, first.base.unit, first.base.area_model.z) == ("first", "EUR", ("x",))
    assert (second.base.label, second.base.areas.estimate, second.base.area_model.z) == ("The second", "y2", ())
    assert [each.area_model.method for each in second.scenarios.values()] == ["ml", "moments", "ml"]
    assert list(description.scenarios) == list(first.scenarios) == ["base", "moments"]
    assert Description.from_toml(description.to_toml()).variable("second").scenarios == second.scenarios


def test_changes_reach_one_variable_or_remove_it():
    description = Description.from_toml(TWO).with_changes({"variables.second.area_model.z": None})
    assert description.variable("second").base.area_model.z == ("x",)
    assert list(description.with_changes({"variables.first": None}).variables) == ["second"]


def test_promoting_a_scenario_in_one_variable_leaves_the_other_as_it_was():
    description = Description.from_toml(TWO)
    promoted = description.variable("first").promoted("moments", "former")
    whole = Description.from_toml(description.with_variable("first", promoted).to_toml())
    assert whole.variable("first").scenarios == promoted.scenarios
    assert whole.variable("second").scenarios == description.variable("second").scenarios


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variables.first.areas.domain": "e"}, "Variable 'first' cannot set areas.domain"),
        ({"variables.first.frame.period": "p"}, "cannot set frame.period"),
        ({"variables.first.seed": 2}, "cannot set seed"),
        ({"variables.first.area_model.zz": None}, "Variable 'first': unknown key 'area_model.zz'"),
        ({"variables.third.unit": "kg"}, "Variable 'third': areas.estimate needs a value"),
        ({"variables.a b.unit": "kg"}, "cannot name a variable"),
        ({"variables.first": 1}, "give it keys one by one"),
        ({"quality.goood": 0.1}, "^Study file: unknown key"),
    ],
)
def test_a_bad_key_is_refused_with_its_variable(keys, message):
    with pytest.raises(saecore.InputError, match=message):
        Description.from_toml(TWO).with_changes(keys)


def test_each_variable_gives_exactly_what_it_would_alone(tmp_path):
    study, results = two_variables()
    assert study.variables == results.variables == ("turnover", "wages")
    files = results.files()
    for name in study.variables:
        alone = saecore.run(saecore.load_study(study.variable(name).write(tmp_path / name)))
        assert results.record["variables"][name] == alone.record
        for file in alone.files().keys() - {"run.json"}:
            table = getattr(results, file.removesuffix(".csv"))
            assert files[file].splitlines()[0].endswith(b",variable")
            own = table[table["variable"] == name].drop(columns="variable").reset_index(drop=True)
            expected = getattr(alone, file.removesuffix(".csv")).reset_index(drop=True)
            pd.testing.assert_frame_equal(own, expected, check_exact=True)


def test_variables_share_what_does_not_depend_on_y():
    changes = {"variables.same.sample.y": "turnover", "variables.same.source": ""}
    study = two_variables()[0].with_changes(changes | {"estimation.variance": "rwy"})
    cache = saecore.StageCache()
    results = saecore.run(study, variables=["turnover", "same"], estimators="direct", cache=cache)
    periods = len(results.periods())
    assert [cache.computed[name] for name in ("design", "replicates", "direct")] == [periods, periods, 2 * periods]
    turnover, wages = (two_variables()[1].variable(name).fit() for name in ("turnover", "wages"))
    assert turnover.participation is wages.participation
    assert turnover.data.frame is wages.data.frame


def test_each_variable_has_its_own_truth_which_no_model_may_use():
    data = frames(size=200)
    data["frame"] = data["frame"].assign(first=data["frame"]["id"] + 1.5, second=data["frame"]["id"] + 2.5)
    settings = {"sample.y": "turnover", "variables.a.frame.truth": "first", "variables.b.frame.truth": "second"}
    study = saecore.Study.from_frames(**data, settings=settings | {"working_model.x": ["employees"]})
    (first,), (second,) = (study.variable(name).inputs["base"].periods for name in "ab")
    assert (second.truth == second.frame.ids.astype(float) + 2.5).all()
    assert (first.truth == second.truth - 1).all()
    with pytest.raises(saecore.InputError, match=r"Variable 'b': .* is the truth"):
        study.with_changes({"variables.b.calibration.x": ["second"]})


def test_what_takes_one_variable_takes_the_first():
    study, results = two_variables()
    assert results.fit().variable == "turnover"
    assert results.variable("wages").fit().settings.unit == "EUR"
    assert set(results.summary()["variable"]) == {"turnover", "wages"}
    assert results.is_current(study.with_changes({"variables.wages.label": "Pay"}))
    assert not results.is_current(study.with_changes({"variables.wages.calibration.x": ["employees"]}))
    with pytest.raises(saecore.InputError, match="It has 'turnover', 'wages'"):
        saecore.run(study, variables="wage")


def test_the_command_runs_the_variable_that_it_is_given(tmp_path):
    path = two_variables()[0].write(tmp_path)
    ran = CliRunner().invoke(commands, ["run", str(path), "--out", str(tmp_path / "out"), "--variable", "wages"])
    assert ran.exit_code == 0
    assert set(pd.read_csv(tmp_path / "out/estimates.csv")["variable"]) == {"wages"}
    assert list(json.loads((tmp_path / "out/run.json").read_bytes())["variables"]) == ["wages"]


def test_the_report_command_benchmarks_every_variable(tmp_path):
    path = two_variables()[0].with_changes({"estimation.estimators": ["direct", "eblup"]}).write(tmp_path)
    ran = CliRunner().invoke(commands, ["report", str(path), "--out", str(tmp_path / "out"), "--benchmark", "direct"])
    assert ran.exit_code == 0
    published = pd.read_csv(tmp_path / "out/publication.aggregates.csv").query("level == 'total'")
    direct = two_variables()[1].aggregates.query("level == 'total' and estimator == 'direct'")
    assert published["variable"].tolist() == direct["variable"].tolist()
    assert published["estimate"].tolist() == pytest.approx(direct["estimate"].tolist())
