"""Small reviews for the tests of deciding and saving."""

from saecore.ui.session import Session
from tests.ui.studies import FEW_REPLICATES, as_file, finished, tables

QUICK = FEW_REPLICATES | {"estimation.estimators": ["direct", "mc", "eblup"], "title": "Trial <b>"}


def estimated(workspace=None, found=None, changes=None):
    """A session whose uploads have been run and recorded."""
    session = Session(workspace)
    for role, table in (found or tables()).items():
        session.upload(role, as_file(f"{role}.csv", table))
    session.change(QUICK | (changes or {}))
    finished(session).save()
    return session


def resumed(session, **options):
    """Another session at the same address, after any run that it starts by itself."""
    other = Session(session.keeper.folder, **options)
    other.resume(session.review.id)
    return settled(other)


def settled(session):
    session.save()
    assert not session.job or session.job.wait(120)
    session.save()
    assert not session.keeper.trouble
    return session
