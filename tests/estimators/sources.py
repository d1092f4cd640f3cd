"""What the tests of the estimators that weight B share."""

from dataclasses import replace

import numpy as np

from saecore.data.matrices import area_covariates
from saecore.data.population import Source
from saecore.estimators.source.ipw.estimator import ipw
from saecore.estimators.source.vifh.estimator import vifh
from saecore.models.participation import fit_participation
from saecore.models.working import fit_working_model
from tests.helpers import make_settings

PUBLISHED = {"estimation.preset": "published"}


def settings_with(changes=None):
    usual = {
        "selection.x": ["log(x)"],
        "working_model.x": ["x"],
        "area_model.z": ["log(x)"],
        "estimation.replicates": 100,
        "vifh.replicates": 40,
    }
    return make_settings({**usual, **(changes or {})})


def with_source(population, member, values=None, measures="y"):
    """The population with another B, which holds y unless `values` are given for the frame."""
    values = population.truth if values is None else values
    return replace(population, source=Source(np.flatnonzero(member), values[member], measures))


def keeping(population, kept):
    """The population with B cut down to its first `kept[domain]` units in some domains; None takes the whole domain."""
    member, domain = population.in_source.copy(), population.frame.domain
    for each, count in kept.items():
        if count is None:
            member[domain == each] = True
        else:
            member[np.flatnonzero(member & (domain == each))[count:]] = False
    return with_source(population, member)


def run_ipw(population, settings):
    proxy = population.source.measures == "proxy" and population.sample
    model = fit_working_model(population, settings.working_model) if proxy else None
    return ipw(population, fit_participation(population, settings.selection.x), settings, model)


def run_vifh(population, settings):
    covariates = area_covariates(population, settings.area_model.z, settings.estimation.parameter)
    return vifh(population, run_ipw(population, settings), covariates, settings)


def codes(result):
    return {notice.code for notice in result.notices}
