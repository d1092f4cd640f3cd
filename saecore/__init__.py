"""Small area estimation from a probability sample, a non-probability source and a frame.

results = saecore.run(saecore.load_study("study.toml"))
results.estimates, results.domains
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from saecore.base.errors import InputError
from saecore.base.version import __version__
from saecore.released import paths as _earlier_paths

if TYPE_CHECKING:
    from saecore.pipeline import Results, StageCache, Study, load_study, run

__all__ = ["InputError", "Results", "StageCache", "Study", "__version__", "load_study", "run"]

_earlier_paths.install()


def __getattr__(name: str) -> Any:
    """Load the numerical libraries on first use, so that `saecore --help` does not wait for them."""
    if name in __all__:
        return getattr(import_module("saecore.pipeline"), name)
    raise AttributeError(f"module 'saecore' has no attribute {name!r}")
