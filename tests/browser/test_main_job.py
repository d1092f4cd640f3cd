import io
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from saecore.data.demos import demo_files
from tests.helpers import CASES, needs_cases
from tests.ui.studies import ROLES, tables

pytestmark = pytest.mark.browser


@pytest.mark.parametrize("case", ["investment", pytest.param("swiss", marks=needs_cases)])
def test_three_uploads_and_one_click_give_the_numbers_of_the_command_line(new_visitor, tmp_path, case):
    demo = demo_files(case) if case != "swiss" else {}
    visitor = new_visitor().visit()
    for role in ROLES:
        path = tmp_path / f"{role}.csv"
        path.write_bytes(demo.get(path.name) or (CASES / case / path.name).read_bytes())
        visitor.upload(role, path)
    visitor.see("B holds").run()

    boxplots = visitor.element("chart:by-estimator")
    boxplots.locator("path.box").nth(4).wait_for(state="attached")
    assert boxplots.locator(".xtick").all_text_contents() == ["Direct", "MC", "EBLUP", "YL", "VI-FH"]

    shutil.copy(visitor.download("Download study file").path(), tmp_path / "study.toml")
    shown = visitor.download("estimates.csv").path().read_bytes()
    subprocess.run([sys.executable, "-m", "saecore", "run", "study.toml", "--out", "."], cwd=tmp_path, check=True)
    assert shown == (tmp_path / "estimates.csv").read_bytes()
    assert pd.read_csv(io.BytesIO(shown)).groupby("estimator")["rrmse"].count().min() > 20


def test_the_escape_key_does_not_undo_the_choice_of_a_column(new_visitor, tmp_path):
    visitor, found = new_visitor().visit(), tables()
    for role in ("frame", "sample"):
        found[role].to_csv(tmp_path / f"{role}.csv", index=False)
        visitor.upload(role, tmp_path / f"{role}.csv")
    visitor.see("The files link").choose("setting:frame.label", "domain").open("model").open("data")
    assert visitor.element("setting:frame.label").locator("input").input_value() == "domain"
