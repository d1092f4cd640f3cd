"""The rows of the whole table: the domains, the total, and the groups of each coarser classification."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.data.population import DOMAIN, Domains, reading_order


@dataclass(frozen=True)
class Rows(Concise):
    """`members` is rows × domains, with 1 where a row holds a domain. The domains come first, in their own order."""

    levels: tuple[str, ...]
    codes: tuple[str, ...]
    members: sparse.csr_array

    @classmethod
    def of(cls, domains: Domains, aggregates: bool = True) -> "Rows":
        levels = [DOMAIN] * len(domains)
        codes = list(domains.codes)
        row_of_domain = [np.arange(len(domains))]
        for level, groups in domains.levels.items() if aggregates else ():
            order = reading_order(groups.levels)
            row_of_domain.append(len(codes) + np.argsort(order)[groups.index])
            levels += [level] * len(order)
            codes += [groups.levels[each] for each in order]
        row = np.concatenate(row_of_domain)
        domain = np.tile(np.arange(len(domains)), len(row_of_domain))
        members = sparse.csr_array((np.ones(len(row)), (row, domain)), shape=(len(codes), len(domains)))
        return cls(tuple(levels), tuple(codes), members)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def domains(self) -> int:
        return self.members.shape[1]

    @property
    def total(self) -> int:
        """The row of the total, which follows the domains."""
        return self.domains

    def sum(self, values: Floats | Ints | Bools) -> Floats:
        """Over each row's domains. A missing value leaves only its own rows missing."""
        return self.members @ np.asarray(values, dtype=float)

    def any(self, which: Bools) -> Bools:
        return self.sum(which) > 0

    @cached_property
    def is_single(self) -> Bools:
        """The rows of one domain, whose figures are that domain's."""
        return np.diff(self.members.indptr) == 1

    def as_domains(self, of_rows: Floats, of_domains: Floats) -> Floats:
        """The first figures, but the domain's own in each row of a single domain that has one."""
        own = self.sum(of_domains)
        return np.where(self.is_single & np.isfinite(own), own, of_rows)

    def groups_by_level(self) -> Iterator[Ints]:
        """For each level of aggregates, the place of every domain's row among that level's."""
        levels = np.array(self.levels[self.domains :])
        for level in dict.fromkeys(levels.tolist()):
            members = self.members[self.domains + np.flatnonzero(levels == level)]
            yield (members.T @ np.arange(members.shape[0])).astype(np.intp)

    def places_in(self, other: "Rows") -> Ints:
        """Where each row stands among the `other` ones, or -1."""
        place = {key: position for position, key in enumerate(zip(other.levels, other.codes, strict=True))}
        return np.array([place.get(key, -1) for key in zip(self.levels, self.codes, strict=True)], dtype=np.intp)
