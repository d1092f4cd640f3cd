import numpy as np
import pandas as pd
import pytest

from tests.whatif.trials import trial_tables

pytestmark = pytest.mark.browser


def test_changing_the_calibration_set_changes_the_comparison_and_the_weights(new_visitor, tmp_path):
    visitor, found = new_visitor().visit(), trial_tables()
    for role in ("frame", "sample"):
        found[role].to_csv(tmp_path / f"{role}.csv", index=False)
        visitor.upload(role, tmp_path / f"{role}.csv")
    visitor.settle().open("what-if").click("Run").see("Change a setting")
    visitor.element("trial:calibration.soft").get_by_text("Soft calibration").click()
    visitor.see("Soft calibration: No").click("Use these settings").see("Change a setting")
    table = visitor.page.locator("table.numeric").first
    assert "→" not in table.inner_text()

    visitor.choose("trial:calibration.x", "noise").see("Your change: Calibration set")
    direct, *calibrated = table.locator("tbody tr").all_inner_texts()
    assert "→" in "".join(calibrated) and "→" not in direct
    assert "→" in visitor.page.get_by_text("The weights of MC").inner_text()
    for part in (table, *map(visitor.element, ("chart:trial-rrmse", "trial:calibration.x", "button:use-trial"))):
        box = part.bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= 720

    visitor.element("choice:trial detail").get_by_text("Weights").click()
    path = visitor.see("against domain size").download("Download calibrated weights").path()
    units = pd.read_csv(path, dtype={"id": str}).merge(found["frame"][["id", "noise"]])
    achieved = (units["weight"] * units["noise"]).groupby(units["domain"]).sum()
    missed = achieved.index[~np.isclose(achieved, found["frame"].groupby("domain")["noise"].sum())].tolist()
    fell_back = visitor.page.locator("table", has_text="Reason").locator("tbody th")
    assert missed == fell_back.all_inner_texts() == ["D00"]
