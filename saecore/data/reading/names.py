"""Matching names and codes that are spelled a little differently."""

import re
import unicodedata
from collections.abc import Collection


def plain_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def plain_code(code: str) -> str:
    """A code without the differences that typing or a number cell brings: case, spaces, a full stop, idle zeros."""
    plain = plain_name(unicodedata.normalize("NFKC", code)).rstrip(".")
    plain = re.sub(r"^(\d+)[.,]0+$", r"\1", plain)
    return (plain.lstrip("0") or "0") if plain.isdecimal() else plain


def matching_name(wanted: str, names: Collection[str]) -> str | None:
    """The name itself, or else the only one that differs from it in case or spaces alone."""
    if wanted in names:
        return wanted
    plain = plain_name(wanted)
    alike = [name for name in names if plain_name(name) == plain]
    return alike[0] if len(alike) == 1 else None
