"""Small synthetic files for tests of the dashboard, as a user would upload them."""

import json
from functools import cache

import numpy as np
import pandas as pd

from saecore.data.files import InputFile
from saecore.ui.session import Session
from tests.helpers import make_population

AWKWARD = ("=1+1", "<b>x</b>", "![a](b)", "$x$", ":red[x]", ":smile: a->b")
FEW_REPLICATES = {"estimation.replicates": 30, "vifh.replicates": 10}
ROLES = ("frame", "sample", "source")


def tables(size=1500, names=(), periods=()):
    """The frame, A and B by role, in 12 domains. `names` rename the first domains."""
    population = make_population(size=size)
    frame, sample, source = population.frame, population.sample, population.source
    codes = np.array([*names, *population.domains.codes[len(names) :]])
    found = {
        "frame": pd.DataFrame({"id": frame.ids, "domain": codes[frame.domain], "size": frame.variables["x"].round(2)}),
        "sample": pd.DataFrame(
            {
                "id": frame.ids[sample.row],
                "stratum": sample.stratum.index,
                "weight": sample.weight,
                "turnover": sample.y.round(1),
            }
        ),
        "source": pd.DataFrame({"id": frame.ids[source.row], "vat": source.value.round(1)}),
    }
    for role in ("sample", "source") if periods else ():
        found[role] = pd.concat([found[role].assign(period=each) for each in periods], ignore_index=True)
    return found


def as_file(name, table, **options):
    return InputFile(name, table.to_csv(index=False, **options).encode())


def squares(codes):
    """A map with one square for each code."""
    features = [
        {
            "type": "Feature",
            "properties": {"code": code},
            "geometry": {"type": "Polygon", "coordinates": [[[at, 0], [at + 1, 0], [at + 1, 1], [at, 1], [at, 0]]]},
        }
        for at, code in enumerate(codes)
    ]
    return InputFile("map.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode())


def session_with(found=None, changes=None):
    """A session with these tables uploaded and their roles guessed."""
    session = Session()
    for role, table in (found or tables()).items():
        session.upload(role, as_file(f"{role}.csv", table))
    session.change(FEW_REPLICATES | (changes or {}))
    assert session.prepared
    return session


def finished(session):
    """The session, after a whole run."""
    assert session.study, session.prepared.problems
    session.run()
    assert session.job.wait(120)
    assert not session.job.failure
    return session


@cache
def awkward_results():
    """All five estimators in two periods, with domains named in every kind of markup."""
    return finished(session_with(tables(names=AWKWARD, periods=("2024-01", "2024-02")))).results
