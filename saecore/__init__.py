"""Small area estimation from a probability sample A, a non-probability source B and a frame.

The names in `__all__` are the whole interface. Each has an example in its docstring, which assumes `import saecore`.

Examples
--------
>>> study = saecore.load_demo("poverty")
>>> results = saecore.run(study, scenarios="base")
>>> results.summary()["estimator"].tolist()
['direct', 'mc', 'eblup']
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from saecore.base.errors import InputError
from saecore.base.version import __version__
from saecore.released import paths as _earlier_paths

if TYPE_CHECKING:
    from saecore.base.cache import StageCache
    from saecore.data.demos.loading import load_demo
    from saecore.data.study import Study, load_study
    from saecore.pipeline import run
    from saecore.present.handover import verify, write_archive, write_report
    from saecore.present.release import rounded_table
    from saecore.review.record.review import Review
    from saecore.review.record.workspace import Workspace
    from saecore.review.results import Results
    from saecore.simulation.lab import Experiment, simulate
    from saecore.simulation.measures import Simulation
    from saecore.whatif.effects import calibration_totals, compare_scenarios, weight_summary
    from saecore.whatif.search import try_all

__all__ = [
    "Experiment",
    "InputError",
    "Results",
    "Review",
    "Simulation",
    "StageCache",
    "Study",
    "Workspace",
    "__version__",
    "calibration_totals",
    "compare_scenarios",
    "load_demo",
    "load_study",
    "rounded_table",
    "run",
    "simulate",
    "try_all",
    "verify",
    "weight_summary",
    "write_archive",
    "write_report",
]

_HOMES = {
    "Experiment": "simulation.lab",
    "Results": "review.results",
    "Review": "review.record.review",
    "Simulation": "simulation.measures",
    "StageCache": "base.cache",
    "Study": "data.study",
    "Workspace": "review.record.workspace",
    "calibration_totals": "whatif.effects",
    "compare_scenarios": "whatif.effects",
    "load_demo": "data.demos.loading",
    "load_study": "data.study",
    "rounded_table": "present.release",
    "run": "pipeline",
    "simulate": "simulation.lab",
    "try_all": "whatif.search",
    "verify": "present.handover",
    "weight_summary": "whatif.effects",
    "write_archive": "present.handover",
    "write_report": "present.handover",
}

_earlier_paths.install()


def __getattr__(name: str) -> Any:
    """Load the numerical libraries on first use, so that `saecore --help` does not wait for them."""
    if name in _HOMES:
        return getattr(import_module(f"saecore.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'saecore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
