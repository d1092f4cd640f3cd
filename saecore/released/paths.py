"""Where the names of each earlier module are now, and the import hook that finds them there.

A name is looked for in the old module, if that still exists, and then in each of its new homes in turn. Assigning to
it, as a test that patches a function does, assigns in its new home.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MOVED = {
    "data.reading.extents": ["released.names"],
    "estimators.area_input": ["models.area", "released.names"],
    "estimators.catalogue": ["released.names", "estimators.registry"],
    "estimators.eblup": ["estimators.area.eblup"],
    "estimators.estimates": ["data.estimates"],
    "estimators.fay_herriot": ["models.fay_herriot"],
    "estimators.ipw": ["estimators.source.ipw.estimator"],
    "estimators.ipw_diagnostics": ["estimators.source.ipw.diagnostics"],
    "estimators.ipw_errors": ["precision.source_errors"],
    "estimators.ipw_linearised": ["precision.source_linearisation"],
    "estimators.ipw_notes": ["estimators.source.ipw.notes"],
    "estimators.ipw_variance": ["estimators.source.ipw.variance"],
    "estimators.ipw_weights": ["weighting.source"],
    "estimators.plausibility": ["precision.guards"],
    "estimators.proxy_total": ["estimators.source.proxy_total", "base.arrays"],
    "estimators.recipes": ["estimators.design.direct", "estimators.design.model_calibration"],
    "estimators.size_effect": ["precision.size_effect"],
    "estimators.stages": ["released.names", "estimators.area.ybarra_lohr", "estimators.source.ipw.estimator"],
    "estimators.unit_level": ["estimators.unit.best_predictors"],
    "estimators.unit_prediction": ["estimators.unit.unsampled"],
    "estimators.vifh": ["estimators.source.vifh.estimator"],
    "estimators.vifh_bootstrap": ["estimators.source.vifh.bootstrap"],
    "estimators.vifh_fit": ["estimators.source.vifh.mixture"],
    "estimators.vifh_likelihood": ["estimators.source.vifh.likelihood"],
    "estimators.weighted": ["estimators.design.weighted", "estimators.design.direct"],
    "estimators.ybarra_lohr": ["estimators.area.ybarra_lohr"],
    "models.anticipated": ["precision.anticipated", "precision.size_effect"],
    "models.training": [],
    "present.area_figures": ["present.figures.area"],
    "present.diagnostic_figures": ["present.figures.diagnostic"],
    "present.intervals": ["present.figures.intervals"],
    "present.maps": ["present.figures.maps"],
    "present.marks": ["present.figures.marks"],
    "present.precision": ["present.figures.precision"],
    "present.prediction": ["present.figures.prediction"],
    "present.report.diagnostics": ["present.panels.models"],
    "present.story_figures": ["present.figures.domain"],
    "present.tables": ["present.tables.summaries"],
    "present.trial_figures": ["present.figures.trial"],
    "present.trial_tables": ["present.tables.trial"],
    "present.truth_figures": ["present.figures.truth"],
    "present.verdicts": ["present.tables.verdicts"],
    "review.diagnostics.readings": ["present.panels.catalogue"],
    "review.record.kept": ["review.record.stored_microdata"],
    "review.story": ["review.domain_summary"],
    "review.tables": ["released.names"],
    "study.settings": ["study.fields", "released.names"],
    "weighting.stabilised": ["precision.stabilised"],
    "whatif.price": ["whatif.weight_diagnostics"],
    "whatif.search": ["released.names"],
    "whatif.variants": ["released.names"],
}
RENAMED = {
    "estimators.recipes.Plan": "WeightingPlan",
    "models.training.Fit": "FittedModel",
    "present.trial_tables.price_html": "weight_diagnostics_html",
    "present.trial_tables.price_line": "weight_diagnostics_line",
    "review.record.kept.keep": "store",
    "review.record.kept.names_kept": "names_stored",
    "review.record.kept.read_kept": "read_stored",
    "review.story.Story": "DomainSummary",
    "review.story.domain_story": "domain_summary",
    "whatif.price.domain_prices": "domain_weight_diagnostics",
    "whatif.price.price": "weight_diagnostics",
}
_PACKAGE = "saecore."
_replaced: dict[tuple[str, str], Any] = {}
"""What each moved name held before it was first assigned to."""


class _EarlierModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__all__":  # For `from module import *`.
            return [each for each in dir(self) if not each.startswith("_")]
        if found := _home(self, name):
            return getattr(*found)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        # The import system assigns a package's submodules to it, and those are no moved names.
        found = None if isinstance(value, ModuleType) else _home(self, name)
        home, new_name = found or (self, name)
        if found and name not in vars(self):
            _replaced.setdefault((self.__name__, name), vars(home)[new_name])
        vars(home)[new_name] = value

    def __delattr__(self, name: str) -> None:
        """Patching tools take a name that the module does not hold for an inherited one, and undo by deleting it."""
        if (self.__name__, name) not in _replaced:
            super().__delattr__(name)
            return
        setattr(self, name, _replaced[self.__name__, name])
        del _replaced[self.__name__, name]

    def __dir__(self) -> list[str]:
        path = self.__name__.removeprefix(_PACKAGE)
        moved = [name for home in MOVED[path] for name in vars(import_module(_PACKAGE + home))]
        renamed = [key.removeprefix(f"{path}.") for key in RENAMED if key.rpartition(".")[0] == path]
        return sorted({*vars(self), *moved, *renamed})


def _home(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    """The module that now holds one of an earlier module's names, and what it is called there."""
    if name.startswith("__"):
        return None
    path = module.__name__.removeprefix(_PACKAGE)
    name = RENAMED.get(f"{path}.{name}", name)
    if name in vars(module):
        return module, name
    homes = (import_module(_PACKAGE + each) for each in MOVED[path])
    return next(((home, name) for home in homes if name in vars(home)), None)


class _VanishedLoader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _EarlierModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """It has no code of its own."""


class _RemainingLoader(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _EarlierModule(spec.name)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(_PACKAGE) or name.removeprefix(_PACKAGE) not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _VanishedLoader())
        spec.loader = _RemainingLoader(name, spec.origin)
        return spec


def install() -> None:
    """Answer imports of the earlier paths, and of no others."""
    sys.meta_path.insert(0, _Finder())
