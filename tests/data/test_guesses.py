"""Guesses from the structure of files as users bring them, whatever their columns are called."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.data.likeness import copies
from saecore.data.roles import guess_roles
from saecore.data.suggestions import area_candidates
from saecore.review.diagnostics.area_choice import SLIGHT
from saecore.review.diagnostics.ranking import covariate_ranking
from tests.data.files import read

CYRILLIC = dict(zip("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопщрстувшжыз", strict=True))


def register(by_district=False):
    """43 districts in 9 provinces in 3 zones, with numeric codes. y follows `size` by unit, and `light` by district."""
    rng = np.random.default_rng(2)
    units = 2600
    district = rng.integers(0, 43, units)
    province = district % 9 + 1
    light = rng.uniform(1, 3, 43)[district] * rng.lognormal(0, 0.05, units)
    size = rng.lognormal(3, 1, units)
    frame = pd.DataFrame({"unit": rng.permutation(units) + 7001, "province": province, "zone": (province - 1) // 3 + 1})
    frame["district"] = 100 * province + district // 9 + 1
    frame["name"] = [f"Place number {each}" for each in district]
    frame = frame.assign(staff=rng.geometric(0.2, units), size=size.round(1), light=light.round(2))
    sample = frame.sample(frac=0.25, random_state=1)
    weight = np.full(len(sample), 4.0)
    if by_district:
        weight = sample["district"].map(frame["district"].value_counts() / sample["district"].value_counts())
    y = sample["size"] * sample["light"] * rng.lognormal(0, 0.2, len(sample))
    return frame, pd.DataFrame({"unit": sample["unit"], "weight": weight, "income": y.round(1)})


def districts():
    """A published table, with the ends of its intervals, a CV, and the values that it estimates."""
    rng = np.random.default_rng(3)
    x, error = rng.normal(20, 4, 40), rng.uniform(0.5, 1.5, 40)
    actual = 0.5 * x + 8 + rng.normal(0, 1, 40)
    rate = rng.normal(actual, error)
    codes = {"key": 1001 + 7 * np.arange(40), "place": [f"Place number {each}" for each in range(40)]}
    figures = {"rate": rate, "se": error, "from": rate - 1.96 * error, "relative": 100 * error / rate}
    return pd.DataFrame({**codes, **figures, "actual": actual, "x": x, "noise": rng.random(40)}).round(2)


def in_another_script(tables):
    """The roles that are guessed when no name says anything, under the original names."""
    names = {name: "".join(map(CYRILLIC.get, name)) for table in tables.values() for name in table}
    original = {new: name for name, new in names.items()}
    guessed = guess_roles({role: read(table.rename(columns=names)) for role, table in tables.items()})
    return {
        key: [original[each] for each in value] if isinstance(value, list) else original.get(value, value)
        for key, value in guessed.items()
    }


@pytest.mark.parametrize("by_district", [False, True])
@pytest.mark.parametrize("named", [False, True])
def test_the_finest_code_is_the_domain_and_the_coarser_ones_are_levels(by_district, named):
    frame, sample = register(by_district)
    frame = frame.iloc[:, ::-1] if named else frame.drop(columns="name")
    tables = {"frame": frame, "sample": sample}
    expected = {"frame.domain": "district", "frame.region": "province", "frame.aggregates": ["zone"]}
    expected |= {"frame.label": "name" if named else None, "sample.weight": "weight", "sample.y": "income"}
    expected["frame.stratum"] = "district" if by_district else None
    for guessed in (guess_roles({role: read(table) for role, table in tables.items()}), in_another_script(tables)):
        assert {key: guessed.get(key) for key in expected} == expected


def test_a_code_with_a_point_is_taken_before_its_name():
    frame, sample = register()
    frame["district"] = (10 + frame["district"] / 100).map("{:.2f}".format)
    guessed = in_another_script({"frame": frame, "sample": sample})
    assert (guessed["frame.domain"], guessed["frame.label"]) == ("district", "name")


def test_a_sample_alone_needs_no_names():
    frame, sample = register(by_district=True)
    sample = frame[["unit", "province", "district"]].merge(sample)
    guessed = in_another_script({"sample": sample})
    roles = [guessed[f"sample.{role}"] for role in ("id", "domain", "region", "weight", "y")]
    assert roles == ["unit", "district", "province", "weight", "income"]


def test_ids_are_told_from_amounts_that_are_nearly_unique_in_a_panel():
    frame, sample = register()
    rng = np.random.default_rng(1)
    frame = pd.concat([frame[["unit", "district"]].assign(when=year) for year in (2023, 2024)])
    frame["sales"] = rng.integers(1, 200_000, len(frame))
    sample = frame.merge(sample[["unit", "weight"]]).drop(columns="district").rename(columns={"sales": "y"})
    guessed = in_another_script({"frame": frame, "sample": sample})
    keys = ("frame.id", "sample.id", "frame.period", "sample.y", "frame.truth")
    assert [guessed[key] for key in keys] == ["unit", "unit", "when", "y", "sales"]


def test_a_published_table_shows_its_standard_error_by_what_follows_from_it():
    table = pd.concat([districts().assign(when=year) for year in (2023, 2024)])
    guessed = in_another_script({"areas": table})
    roles = [guessed[f"areas.{role}"] for role in ("domain", "label", "period", "estimate", "standard_error")]
    assert roles == ["key", "place", "when", "rate", "se"]
    alone = in_another_script({"areas": districts()[["key", "rate", "se", "x"]]})
    assert not {"areas.standard_error", "areas.variance"} & alone.keys()


def test_nothing_that_comes_from_the_estimates_is_a_covariate():
    study = saecore.Study.from_frames(areas=districts())
    assert study.guessed["area_model.z"][0] == "x" and "actual" not in str(study.guessed)
    assert area_candidates(study, []) == ["log(x)", "log1p(noise)"]


def test_y_in_another_form_is_a_copy_and_a_close_covariate_is_not():
    rng = np.random.default_rng(1)
    y = rng.lognormal(8, 1, 200)
    edited = np.where(np.arange(200) < 10, 0, y)
    assert all(copies(x, y) for x in (y, edited, (y / 1000).round(2), np.log(y)))
    assert not copies(y * rng.lognormal(0, 0.05, 200), y)
    assert not copies(1.0 * (np.arange(200) < 6), 1.0 * (np.arange(200) > 193))


def test_the_area_covariates_are_among_the_best_of_a_run_and_never_y_itself():
    frame, sample = register()
    frame["thousands"] = frame["unit"].map(sample.set_index("unit")["income"]).fillna(frame["size"]) / 1000
    study = saecore.Study.from_frames(frame, sample)
    assert "thousands" not in str(study.guessed) and "optimistic" in study.reasons["area_model.z"]
    assert "log(light)" in study.guessed["area_model.z"]
    fit = saecore.run(study, estimators=["eblup"]).fits[0]
    ranking = covariate_ranking(fit, "eblup", ["log(size)", "log(light)", "log(staff)", "log(n_frame)"])
    assert ranking.query("current")["delta_aic"].item() <= SLIGHT
