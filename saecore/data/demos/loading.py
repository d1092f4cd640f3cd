"""A demo as a study, with no file written."""

from saecore.data.demos import STUDY_FILE, demo_files
from saecore.data.files import InputFile
from saecore.data.study import Study, open_study
from saecore.study.description import Description


def demo_inputs(name: str, seed: int = 1) -> tuple[Description, dict[str, InputFile]]:
    """A demo's study file, and its data files by name."""
    contents = demo_files(name, seed)
    description = Description.from_toml(contents.pop(STUDY_FILE))
    return description, {each: InputFile(each, content) for each, content in contents.items()}


def load_demo(name: str, seed: int = 1) -> Study:
    """Generate a synthetic population, with the study that suits it.

    Parameters
    ----------
    name : str
        "turnover", "investment", "vacancies", "vat-only", "cut-off", "poverty" or "business".
    seed : int, default 1
        Another seed gives another population of the same shape.

    Returns
    -------
    Study
        The same study as `saecore demo` writes.

    Examples
    --------
    >>> saecore.load_demo("poverty").description.base.title
    'Poverty rate by district (synthetic)'
    """
    return open_study(*demo_inputs(name, seed))
