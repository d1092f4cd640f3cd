"""The roles in the tables of neighbours and of covariances."""

from saecore.data.linking.ordering import as_number
from saecore.data.profiles import Profile
from saecore.data.roles.cast import Cast, found_in

_MOSTLY = 0.5
"""A column holds the domains, or the periods, if more than this share of its values are theirs."""


def guess_neighbours(neighbours: Cast, domains: Cast | None) -> None:
    """The first two columns that hold domains are the pair. A further number is the weight only if it is named so."""
    for role in ("domain", "neighbour"):
        _choose_like(neighbours, role, domains.roles.get("domain") if domains else None)
    neighbours.choose("weight", neighbours.quantities, lambda each: each.hint("weight"))


def guess_covariances(covariances: Cast, areas: Cast | None) -> None:
    """The columns that hold the estimates' domains and periods, and then the number that is left."""
    known = areas.roles if areas else {}
    for role in ("period", "other_period"):
        _choose_like(covariances, role, known.get("period"))
    _choose_like(covariances, "domain", known.get("domain"))
    numbers = covariances.quantities
    covariances.choose("covariance", numbers, lambda each: len(numbers) == 1 or each.name.casefold().startswith("cov"))


def _choose_like(file: Cast, role: str, like: Profile | None) -> None:
    if like:
        known = as_number(like.table.text(like.name))
        among = (each for each in file.free if not (each.counts_rows and each.hint("index")))
        file.choose(role, among, lambda each: found_in(each, known) > _MOSTLY)
