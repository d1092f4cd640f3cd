"""The studies that validation runs on."""

from io import BytesIO
from pathlib import Path

import pandas as pd

from saecore.data.demos import demo_files
from saecore.data.study import InputFile, Study, load_study, open_study
from saecore.study.description import BASE, Description

SWISS = Path(__file__).parents[2] / "shared" / "cases" / "swiss"
REAL = Path(__file__).parents[2] / "shared" / "populations"
INDUSTRY = {"sample.y": "industry_area", "frame.truth": "true_industry_area"}


def demo(name: str, seed: int = 1) -> Study:
    files = {file: InputFile(file, content) for file, content in demo_files(name, seed).items()}
    return open_study(Description.from_toml(files["study.toml"].content), files)


def base_of(study: Study) -> Study:
    return study.with_description(study.description.only(BASE))


def swiss(folder: Path) -> dict[str, Study]:
    """The two variables of the Swiss municipalities, if the public data are at hand."""
    if not (folder / "five-estimators.toml").exists():
        print(f"The Swiss data are not in {folder}, so their rows are left out.")
        return {}
    households = load_study(folder / "five-estimators.toml").with_changes({"format": 2, "working_model.kind": None})
    return {"Swiss households": households, "Swiss industrial area": households.with_changes(INDUSTRY)}


def from_folders(parent: Path) -> dict[str, Study]:
    """The study of each folder in `parent`, if those public data are at hand."""
    found = {each.parent.name: load_study(each) for each in sorted(parent.glob("*/study.toml"))}
    if not found:
        print(f"There are no populations in {parent}, so their rows are left out.")
    return found


def above(study: Study, limit: float) -> Study:
    """The same study of whether y exceeds a limit."""
    files = dict(study.files)
    for role, key in (("frame", "truth"), ("sample", "y")):
        name, column = (study.description.base.value(f"{role}.{each}") for each in ("file", key))
        table = pd.read_csv(BytesIO(files[name].content), dtype=str)
        table[column] = (table[column].astype(float) > limit).astype(int)
        files[name] = InputFile(name, table.to_csv(index=False).encode())
    return open_study(study.description, files)
