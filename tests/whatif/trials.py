"""A small synthetic study with regions, and fits of a synthetic population under other settings."""

from functools import cache

import numpy as np

from saecore.estimators.fit import fit_period
from saecore.whatif.weight_diagnostics import Weighting
from tests.helpers import make_population, make_settings
from tests.ui.studies import session_with, tables

MODELS = {"working_model.kind": "linear", "working_model.x": ["size"], "frame.region": "region"}


def trial_tables(**options):
    """`noise` explains nothing, and `rare` has levels that no domain's sample covers."""
    found, rng = tables(**options), np.random.default_rng(5)
    frame = found["frame"]
    regions = {code: f"R{at % 3}" for at, code in enumerate(frame["domain"].unique())}
    found["frame"] = frame.assign(
        region=frame["domain"].map(regions),
        noise=rng.gamma(2, 3, len(frame)).round(2),
        rare=np.where(frame["id"].isin(found["sample"]["id"]), "seen", "unseen"),
    )
    return found


def trial_session(changes=None, **options):
    return session_with(trial_tables(**options), MODELS | (changes or {}))


@cache
def trial_study():
    """Of format 1, whose exact calibration can fail."""
    changes = {"format": 1, "estimation.estimators": ["direct", "mc", "eblup"]}
    return trial_session(changes, periods=("2023", "2024")).study


def weighting(changes, estimator="mc", **options):
    settings = make_settings({"working_model.x": ["x"], "estimation.replicates": 10, **changes})
    return Weighting.behind(fit_period(make_population(**options), settings, estimators=[estimator]), estimator)
