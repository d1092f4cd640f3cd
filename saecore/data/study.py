"""A study with its files read, checked and linked: all that estimation needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from saecore.base import limits
from saecore.base.cache import StageCache
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, listed, not_among
from saecore.data.files import InputFile, base_name, from_folder, from_uploads, read_bytes
from saecore.data.inputs import (
    Inputs,
    Linked,
    cached_table,
    checked_inputs,
    data_key,
    linked_files,
    through_cache,
    with_map,
)
from saecore.data.kinds import with_kinds_found
from saecore.data.linking.columns import Findings
from saecore.data.linking.denominator import departures_from_variables, term_of
from saecore.data.linking.terms import TermChecker
from saecore.data.overview import settings_table, study_facts
from saecore.data.writing import write_study
from saecore.study.description import BASE, Changes, Description
from saecore.study.policy import Policy
from saecore.study.ratios import TERMS
from saecore.study.variables import for_each, merged_notices, unknown_variable

__all__ = ["InputFile", "Inputs", "Study", "cached_table", "load_study", "open_study"]


@dataclass(frozen=True)
class _Origin(Concise):
    """Where a study's files come from, and the work on them that a changed study can reuse."""

    fetch: Callable[[str], InputFile]
    cache: StageCache | None = None
    links: Mapping[str, Linked] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Origin, (self.fetch, None, self.links)


@dataclass(frozen=True)
class Study(Concise):
    """Settings, with their data read, checked and linked. It is never modified: a change gives a new study.

    Make one with `Study.from_frames`, `load_study` or `load_demo`.

    Attributes
    ----------
    description : Description
        `description.given` has the settings that were given, by dotted key. `description.to_toml()` is the study file.
    files : dict
        The data files, by their names in the study file.
    inputs : dict
        The linked data, by scenario. In a study with variables, those of the first.
    variables : tuple of str
        The names of its variables; empty if the study file has no `[variables]`.
    guessed : dict
        The settings that `from_frames` guessed, and that have not been changed since.
    reasons : dict
        Why each of them was guessed so.

    Examples
    --------
    >>> study = saecore.load_demo("poverty")
    >>> study.description.given["estimation.parameter"]
    'mean'
    """

    description: Description
    files: Mapping[str, InputFile]
    inputs: Mapping[str, Inputs] = field(repr=False)
    _origin: _Origin | None = field(default=None, repr=False, compare=False)
    guessed: Changes = field(default_factory=dict, compare=False)
    _variables: Mapping[str, "Study"] = field(default_factory=dict, repr=False, compare=False)
    reasons: Mapping[str, str] = field(default_factory=dict, compare=False)

    @classmethod
    def from_frames(
        cls,
        frame: pd.DataFrame | None = None,
        sample: pd.DataFrame | None = None,
        source: pd.DataFrame | None = None,
        *,
        areas: pd.DataFrame | None = None,
        totals: pd.DataFrame | None = None,
        replicate_weights: pd.DataFrame | None = None,
        covariances: pd.DataFrame | None = None,
        neighbours: pd.DataFrame | None = None,
        settings: Changes | None = None,
    ) -> "Study":
        """Make a study of pandas DataFrames, which are copied and left as they are.

        The roles and models that `settings` leaves out are guessed, as on the Data page. Print the study to check
        them. An index counts as a column if it has a name, and a categorical column holds codes.

        Parameters
        ----------
        frame : DataFrame, optional
            Every unit of the population, with its id, its domain and auxiliary variables. Without it, `sample` must
            have the domain and the weights.
        sample : DataFrame, optional
            The probability sample A, with the id, y and the design.
        source : DataFrame, optional
            The non-probability source B, with the id and y or a proxy for it.
        areas : DataFrame, optional
            Ready-made direct estimates with their variances, instead of all the others.
        totals : DataFrame, optional
            Known totals of variables that are in A but not in the frame. With no frame, also sizes and area covariates.
        replicate_weights : DataFrame, optional
            A's id and its replicate weights, unless `sample` holds them. `settings` gives `replicate_weights.type`.
        covariances : DataFrame, optional
            The sampling covariances of `areas` between periods: a domain, two periods and their covariance.
        neighbours : DataFrame, optional
            A domain and one of its neighbours in each row, with a weight if they do not count alike.
        settings : dict, optional
            Keys of the study file, such as `{"sample.y": "turnover"}`. None keeps a key from being guessed.
            Several variables are named as in `{"variables.wages.sample.y": "wages"}`, and each gets its own models.

        Returns
        -------
        Study
            Its `guessed` has the guesses, and its `reasons` say why. Its `write` saves the data, for `verify`.

        Examples
        --------
        >>> import pandas as pd
        >>> table = pd.DataFrame({"area": list("abcde"), "rate": [11, 14, 9, 20, 16], "variance": [4, 1, 2, 9, 1]})
        >>> study = saecore.Study.from_frames(areas=table, settings={"areas.estimate": "rate"})
        >>> study.guessed
        {'areas.domain': 'area', 'areas.variance': 'variance', 'area_model.z': []}
        """
        from saecore.data.from_frames import study_from_frames  # It builds on this module.

        frames = {"frame": frame, "sample": sample, "source": source, "areas": areas, "totals": totals}
        frames |= {"replicate_weights": replicate_weights, "covariances": covariances, "neighbours": neighbours}
        return study_from_frames(frames, {} if settings is None else settings)

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self._variables)

    def variable(self, name: str | None = None) -> "Study":
        """One of the study's variables, as an ordinary study. Nothing is read or linked again.

        Parameters
        ----------
        name : str, optional
            By default the first; or the study itself, if it has no variables.

        Returns
        -------
        Study

        Examples
        --------
        >>> study = saecore.load_demo("poverty").with_changes({"variables.poor.label": "At risk of poverty"})
        >>> study.variable("poor").description.base.label
        'At risk of poverty'
        """
        if name is None:
            return next(iter(self._variables.values()), self)
        if name not in self._variables:
            raise unknown_variable(name, self._variables)
        return self._variables[name]

    def term(self, name: str) -> "Study":
        """The numerator or the denominator of a ratio, as an ordinary study of a total. Nothing is linked again.

        Parameters
        ----------
        name : {"numerator", "denominator"}

        Returns
        -------
        Study
            A scenario that estimates no ratio is in it as it is.

        Examples
        --------
        >>> study = saecore.load_demo("business").variable("wage_share")
        >>> study.term("denominator").description.base.source.value
        'vat_turnover'
        """
        if name not in TERMS:
            raise not_among("term", name, TERMS)
        ratio = self.variable()
        if not any(settings.terms for settings in ratio.description.scenarios.values()):
            raise InputError(f"The study estimates no ratio, so it has no {name}.")
        inputs = {
            scenario: replace(each, periods=tuple(term_of(data, name) for data in each.periods))
            for scenario, each in ratio.inputs.items()
        }
        return Study(ratio.description.term(name), ratio.files, inputs)

    def with_description(self, description: Description) -> "Study":
        """The study under other settings. Only files and roles that changed are read and linked again."""
        study = _build(description, self._origin or _Origin(partial(from_uploads, self.files)), self.files)
        guessed = {key: value for key, value in self.guessed.items() if description.given.get(key) == value}
        return replace(study, guessed=guessed, reasons={key: self.reasons[key] for key in guessed})

    def with_changes(self, changes: Changes) -> "Study":
        """The study with some settings of its base changed. Scenarios keep their own, and nothing is guessed again.

        Parameters
        ----------
        changes : dict
            Values by dotted key. None restores a key's default. `variables.NAME.KEY` changes one variable alone, and
            `variables.NAME` with None removes it.

        Returns
        -------
        Study

        Examples
        --------
        >>> study = saecore.load_demo("poverty").with_changes({"calibration.x": ["sex"]})
        >>> study.description.base.calibration.x
        ('sex',)
        """
        return self.with_description(self.description.with_changes(changes))

    def with_policy(self, path: str | Path) -> "Study":
        """The study under an office's policy, whose keys become its own. It needs the file no more.

        Parameters
        ----------
        path : str or Path
            A TOML file with `[quality]` and `[publication]`. It replaces the rules for classes and rounding.

        Returns
        -------
        Study

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("policy.toml").write_text("quality.good_n = 30", encoding="utf-8")
        >>> saecore.load_demo("poverty").with_policy("policy.toml").description.base.quality.good_n
        30
        """
        return self.with_changes(Policy.load(path).changes)

    def with_scenario(self, name: str, changes: Changes) -> "Study":
        """The study with a scenario added, or with the one of that name replaced.

        Parameters
        ----------
        name : str
        changes : dict
            How the scenario differs from the base, by dotted key.

        Returns
        -------
        Study

        Examples
        --------
        >>> study = saecore.load_demo("poverty").with_scenario("raked", {"calibration.distance": "raking"})
        >>> list(study.description.scenarios)
        ['base', 'hybrid', 'two-level', 'model-free', 'raked']
        """
        return self.with_description(self.description.with_scenario(name, changes))

    def write(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write the data files and study.toml, for the dashboard, the commands and `verify`. They hold microdata.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.
        overwrite : bool, default False
            Replace files of the same names that have other content.

        Returns
        -------
        Path
            That of study.toml.

        Examples
        --------
        >>> saecore.load_demo("poverty").write("poverty").as_posix()
        'poverty/study.toml'
        """
        return write_study(self.description, self.files, Path(folder), overwrite)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings about the base's data, each with a `code` and a `message`."""
        if self._variables:
            return merged_notices({name: each.notices for name, each in self._variables.items()})
        return self.inputs[BASE].notices

    def term_checker(self, scenario: str = BASE) -> TermChecker:
        """What says whether a term suits the scenario's data."""
        if self._origin is None:
            return TermChecker(self.inputs[scenario].periods)
        return self._origin.links[data_key(self.description.scenarios[scenario], self.files)].terms

    def _facts(self) -> dict[str, object]:
        facts = study_facts(self.description, self.inputs[BASE].periods, self.notices)
        return facts | ({"guesses": f"{len(self.guessed):,}, explained in .reasons"} if self.guessed else {})

    def _table(self) -> pd.DataFrame:
        return settings_table(self.description, self.guessed)


def load_study(path: str | Path, data_dir: str | Path | None = None) -> Study:
    """Read a study file, and read, check and link the data files that it names.

    Parameters
    ----------
    path : str or Path
        The study file.
    data_dir : str or Path, optional
        The folder to which the data files' names are relative. By default, that of the study file.

    Returns
    -------
    Study

    Examples
    --------
    >>> path = saecore.load_demo("poverty").write("poverty")
    >>> list(saecore.load_study(path).files)
    ['frame.csv', 'sample.csv', 'map.geojson']
    """
    path = Path(path)
    description = Description.from_toml(read_bytes(path, str(path), limits.STUDY_FILE_BYTES))
    folder = path.parent if data_dir is None else Path(data_dir)
    return _build(description, _Origin(partial(from_folder, folder.absolute())), {})


def open_study(description: Description, files: Mapping[str, InputFile], cache: StageCache | None = None) -> Study:
    """Link uploaded files. The study's file names only match the keys of `files`: the disk is never read."""
    seen: dict[str, str] = {}
    for name in description.file_names:
        other = seen.setdefault(base_name(name), name)
        if other != name and name not in files and other not in files:
            raise InputError(f"The study names {other} and {name}, which uploads cannot tell apart. Rename one.")
    return _build(description, _Origin(partial(from_uploads, dict(files)), cache), {})


def _build(description: Description, origin: _Origin, held: Mapping[str, InputFile]) -> Study:
    findings = Findings()
    files = {}
    for name in description.file_names:
        with findings.gathering():
            files[name] = held[name] if name in held else origin.fetch(name)
    findings.stop_if_any()
    return _of_variables(description, origin, files) if description.variables else _of_one(description, origin, files)


def _of_variables(description: Description, origin: _Origin, files: Mapping[str, InputFile]) -> Study:
    """Each variable starts from what those before it have read and linked."""
    links: dict[str, Linked] = {}

    def linked(name: str) -> Study:
        own = description.variables[name]
        known = replace(origin, links={**origin.links, **links})
        study = _of_one(own, known, {each: files[each] for each in own.file_names})
        assert study._origin
        links.update(study._origin.links)
        return study

    variables = for_each(description.variables, linked)
    periods = {name: [data.period for data in each.inputs[BASE].periods] for name, each in variables.items()}
    first = next(iter(variables))
    if others := [repr(name) for name in variables if periods[name] != periods[first]]:
        raise InputError(
            f"Variables share their periods, but those of {listed(others)} differ from those of {first!r}."
        )
    description = description.with_variable_kinds({name: each.description.kinds for name, each in variables.items()})
    for name, study in variables.items():
        if departures := departures_from_variables(description, name):
            base = replace(study.inputs[BASE], notices=(*study.inputs[BASE].notices, *departures))
            variables[name] = replace(study, inputs={**study.inputs, BASE: base})
    return Study(description, files, variables[first].inputs, replace(origin, links=links), _variables=variables)


def _of_one(description: Description, origin: _Origin, files: Mapping[str, InputFile]) -> Study:
    keys = {scenario: data_key(settings, files) for scenario, settings in description.scenarios.items()}
    links: dict[str, Linked] = {}
    for scenario, key in keys.items():
        if key not in links:
            earlier = [*origin.links.values(), *links.values()]
            compute = partial(linked_files, description.scenarios[scenario], files, key, earlier, origin.cache)
            links[key] = origin.links.get(key) or through_cache(origin.cache, "link", key, compute)
    periods = {name: links[key].inputs.periods for name, key in keys.items()}
    description = with_kinds_found(description, periods)
    checked = checked_inputs(description, keys, links)
    inputs = {name: with_map(checked[key], description.scenarios[name], files) for name, key in keys.items()}
    return Study(description, files, inputs, replace(origin, links=links))
