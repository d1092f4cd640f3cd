"""Matching the names of columns and sheets."""

import unicodedata
from collections.abc import Collection


def plain_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def matching_name(wanted: str, names: Collection[str]) -> str | None:
    """The name itself, or else the only one that differs from it in case or spaces alone."""
    if wanted in names:
        return wanted
    plain = plain_name(wanted)
    alike = [name for name in names if plain_name(name) == plain]
    return alike[0] if len(alike) == 1 else None
