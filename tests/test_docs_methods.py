"""The product gives the numbers of the concepts page, and the methods pages name only what exists."""

import pkgutil
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.study.settings import GuardSettings
from tests.helpers import ROOT, make_settings

NORTH = """
frame = { file = "frame.csv", id = "id", domain = "domain" }
sample = { file = "sample.csv", id = "id", y = "y", weight = "d" }
source = { file = "source.csv", id = "id", value = "proxy" }
estimation = { estimators = ["direct", "mc"], variance = "linearised" }
"""
AREAS = """
areas = { file = "areas.csv", domain = "Domain", estimate = "t", variance = "ψ" }
area_model = { z = ["z"], scale = "identity", method = "moments" }
"""
UNITS_OF_NORTH = 24
UNSAMPLED_PROXIES = [10] * 8 + [20] * 6
"""The page gives only the count of B's units and their total, 18 and 250."""
ONE_DECIMAL = 0.05


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def cell_value(cell):
    try:
        return float(cell.replace("−", "-").replace(",", "").removesuffix("%") or "nan")
    except ValueError:
        return cell


def example_table(first_heading):
    """The table of the worked example whose first column has this heading."""
    example = text_of("concepts.md").split("## An example in numbers")[1]
    block = next(each for each in example.split("\n\n") if each.startswith(f"| {first_heading} |"))
    headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines())
    return pd.DataFrame([map(cell_value, row) for row in rows], columns=headings)


def run_study(folder, study, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(study, encoding="utf-8")
    return saecore.run(saecore.load_study(folder / "study.toml"))


@pytest.fixture(scope="module")
def north(tmp_path_factory):
    units = example_table("Unit")
    frame = pd.DataFrame({"id": range(1, UNITS_OF_NORTH + 1), "domain": "North"})
    sample = pd.DataFrame({"id": units["Unit"].astype(int), "y": units["y"], "d": units["d"]})
    proxies = pd.Series([*units[r"y\*"], *UNSAMPLED_PROXIES])
    source = frame[["id"]].assign(proxy=proxies).dropna()
    assert (len(source), source["proxy"].sum()) == (18, 250)
    return run_study(tmp_path_factory.mktemp("north"), NORTH, frame=frame, sample=sample, source=source)


def test_the_example_has_the_predictions_and_weights_of_mc(north):
    units = example_table("Unit")
    fit = north.fit()
    assert fit.working_model.fitted == pytest.approx(units["ŷ"].dropna().to_numpy())
    assert fit.estimates["mc"].weights == pytest.approx(units["w"].to_numpy())
    assert fit.estimates["mc"].mse[0] == pytest.approx(0.9 * ((units["w"] * units["e"]) ** 2).sum())


def test_the_example_has_the_direct_and_mc_estimates(north):
    page = example_table("Estimator")
    found = north.estimates.set_index("estimator").loc[page["Estimator"].str.lower()]
    np.testing.assert_allclose(found["estimate"], page["Estimate"])
    np.testing.assert_allclose(found["rmse"] ** 2, page["Variance"])
    np.testing.assert_allclose(found["rmse"], page["RMSE"], atol=ONE_DECIMAL)
    np.testing.assert_allclose(100 * found["rrmse"], page["RRMSE"], atol=ONE_DECIMAL)
    assert list(found["quality"]) == list(page["Class"])


def test_the_example_has_the_shrinkage_of_the_area_model(tmp_path):
    page = example_table("Domain")
    fit = run_study(tmp_path, AREAS, areas=page[["Domain", "z", "t", "ψ"]]).fit()
    page = page.set_index("Domain").loc[list(fit.data.domains.codes)]
    eblup = fit.estimates["eblup"]
    assert eblup.coefficients == pytest.approx([86, 2])
    assert eblup.model_variance == pytest.approx(1000)
    np.testing.assert_allclose(eblup.regression, page["Regression"])
    np.testing.assert_allclose(eblup.shrinkage, page["γ"])
    np.testing.assert_allclose(eblup.estimate, page["EBLUP"])
    np.testing.assert_allclose(np.sqrt(eblup.mse), page["RMSE"], atol=ONE_DECIMAL)


def test_every_function_in_the_table_of_equations_imports():
    rows = [line for line in text_of("methods/equations.md").splitlines() if line.startswith("|")]
    names = re.findall(r"`([\w.]+:[\w.]+)`", "\n".join(rows))
    assert names
    for name in names:
        found = pkgutil.resolve_name(f"saecore.{name}")
        assert callable(found) or hasattr(found, "__get__"), name


def test_every_setting_that_undoes_a_departure_exists():
    changes = re.findall(r"`(\w+\.\w+) = ([^`]+)`", text_of("methods/equations.md"))
    assert changes
    for key, written in changes:
        value = tomllib.loads(f"value = {written}")["value"]
        assert make_settings({key: value}).value(key) == value


def test_every_guard_is_listed_as_a_departure():
    text = text_of("methods/equations.md")
    assert [name for name in GuardSettings.model_fields if f"guards.{name}" not in text] == []
