"""The land borders of the US states, as a table of neighbours. States that meet only in a corner are no neighbours."""

from collections.abc import Collection

import pandas as pd

_STATES = {
    "AL": ("Alabama", "FL GA MS TN"),
    "AR": ("Arkansas", "LA MO MS OK TN TX"),
    "AZ": ("Arizona", "CA NM NV UT"),
    "CA": ("California", "NV OR"),
    "CO": ("Colorado", "KS NE NM OK UT WY"),
    "CT": ("Connecticut", "MA NY RI"),
    "DC": ("District of Columbia", "MD VA"),
    "DE": ("Delaware", "MD NJ PA"),
    "FL": ("Florida", "GA"),
    "GA": ("Georgia", "NC SC TN"),
    "IA": ("Iowa", "IL MN MO NE SD WI"),
    "ID": ("Idaho", "MT NV OR UT WA WY"),
    "IL": ("Illinois", "IN KY MO WI"),
    "IN": ("Indiana", "KY MI OH"),
    "KS": ("Kansas", "MO NE OK"),
    "KY": ("Kentucky", "MO OH TN VA WV"),
    "LA": ("Louisiana", "MS TX"),
    "MA": ("Massachusetts", "NH NY RI VT"),
    "MD": ("Maryland", "PA VA WV"),
    "ME": ("Maine", "NH"),
    "MI": ("Michigan", "OH WI"),
    "MN": ("Minnesota", "ND SD WI"),
    "MO": ("Missouri", "NE OK TN"),
    "MS": ("Mississippi", "TN"),
    "MT": ("Montana", "ND SD WY"),
    "NC": ("North Carolina", "SC TN VA"),
    "ND": ("North Dakota", "SD"),
    "NE": ("Nebraska", "SD WY"),
    "NH": ("New Hampshire", "VT"),
    "NJ": ("New Jersey", "NY PA"),
    "NM": ("New Mexico", "OK TX"),
    "NV": ("Nevada", "OR UT"),
    "NY": ("New York", "PA VT"),
    "OH": ("Ohio", "PA WV"),
    "OK": ("Oklahoma", "TX"),
    "OR": ("Oregon", "WA"),
    "PA": ("Pennsylvania", "WV"),
    "RI": ("Rhode Island", ""),
    "SC": ("South Carolina", ""),
    "SD": ("South Dakota", "WY"),
    "TN": ("Tennessee", "VA"),
    "TX": ("Texas", ""),
    "UT": ("Utah", "WY"),
    "VA": ("Virginia", "WV"),
    "VT": ("Vermont", ""),
    "WA": ("Washington", ""),
    "WI": ("Wisconsin", ""),
    "WV": ("West Virginia", ""),
    "WY": ("Wyoming", ""),
}
"""Each state's name, and those of its neighbours whose codes come later in the alphabet."""


def neighbours_among(domains: Collection[str]) -> pd.DataFrame:
    """Both ways, under the codes or the names that the domains have. Empty if they are no states."""
    own = {code: each for code, (name, _) in _STATES.items() for each in (code, name) if each in domains}
    borders = [(code, other) for code, (_, later) in _STATES.items() for other in later.split()]
    pairs = [(own[code], own[other]) for code, other in borders if code in own and other in own]
    return pd.DataFrame([*pairs, *(pair[::-1] for pair in pairs)], columns=["domain", "neighbour"])
