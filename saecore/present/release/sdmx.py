"""The rounded table as an SDMX-CSV 2.0 data message, and the codes that it uses."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from saecore.base.output import csv_bytes
from saecore.data.population import TOTAL
from saecore.present.amounts import PERCENT
from saecore.present.release.table import FLAGS, Release

_FREQUENCIES = {
    "A": r"\d{4}",
    "S": r"\d{4}-H[12]",
    "Q": r"\d{4}-Q[1-4]",
    "M": r"\d{4}-(0[1-9]|1[0-2])",
    "D": r"\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])",
}
"""By the codes of CL_FREQ, as saecore spells a period. SDMX spells it alike, but for a half-year's S."""
_VALID_CODE = r"[A-Za-z0-9_][A-Za-z0-9_-]*"
"""SDMX also allows @, $ and a leading -, with which a spreadsheet might start a formula."""
_TOTAL_CODE = "_T"
_PERCENT_CODE = "PT"
_HASH_LENGTH = 8


def sdmx_csv(release: Release) -> bytes:
    rows = release.rows
    dataflow = release.parts[0].settings.publication.dataflow
    coded = {name: codes for name, (codes, _) in _coded(release, rows).items()}
    unit = coded.pop("UNIT_MEASURE")
    time = _time(rows["period"])
    columns = {"STRUCTURE": "dataflow", "STRUCTURE_ID": dataflow, "ACTION": "I"}
    table = pd.DataFrame({**columns, **dict(list(time.items())[:1]), **coded, **time})
    table["OBS_VALUE"] = rows["estimate"]
    table["UNIT_MEASURE"] = unit
    table["OBS_STATUS"] = rows["flag"].map({letter: each.observation for letter, each in FLAGS.items()})
    table["CONF_STATUS"] = rows["flag"].map({letter: each.confidentiality for letter, each in FLAGS.items()})
    return csv_bytes(table)


def codes_csv(release: Release) -> bytes:
    """What each code stands for, to fill code lists from. A domain's has its level, since two may share a code."""
    rows = release.rows
    lists = []
    for concept, (codes, names) in _coded(release, rows).items():
        level = rows["level"] if concept == release.parts[0].settings.publication.domain_dimension else ""
        lists.append(pd.DataFrame({"concept": concept, "code": codes, "name": names, "level": level}).drop_duplicates())
    table = pd.concat(lists)
    return csv_bytes(table[table["code"] != ""])


def codes_for(texts: Iterable[str]) -> dict[str, str]:
    """A valid and distinct code for each text: itself, or else its plain letters and digits joined by _.

    Where that would lose a letter, or give two texts one code, a hash of the text follows.
    """
    plain = {text: _without_accents(text) for text in dict.fromkeys(texts)}
    codes = {text: "_".join(re.findall(r"[A-Za-z0-9]+", each)) for text, each in plain.items()}
    valid = {text: text for text in plain if not text or re.fullmatch(_VALID_CODE, text)}
    uses = Counter([*(codes | valid).values(), _TOTAL_CODE])
    for text, code in codes.items():
        loses_letters = any(each.isalnum() and not each.isascii() for each in plain[text])
        if text not in valid and (loses_letters or not code or uses[code] > 1):
            codes[text] = f"{code}_{hashlib.sha256(text.encode()).hexdigest()[:_HASH_LENGTH]}"
    return codes | valid


def _without_accents(text: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))


def _coded(release: Release, rows: pd.DataFrame) -> dict[str, tuple[pd.Series, pd.Series]]:
    """By concept, each row's code and its name. Periods that are no dates make an ordinary dimension."""

    def coded(column: str) -> pd.Series:
        return rows[column].map(codes_for(rows[column].unique()))

    names = release.parts[0].settings.publication
    concepts = {
        names.variable_dimension: (coded("variable"), rows["variable_label"]),
        names.level_dimension: (coded("level"), rows["level"]),
        names.domain_dimension: (coded("code").mask(rows["level"] == TOTAL, _TOTAL_CODE), rows["label"]),
        "UNIT_MEASURE": (coded("unit").mask(rows["unit"] == PERCENT, _PERCENT_CODE), rows["unit"]),
    }
    if (rows["period"] != "").any() and not _time(rows["period"]):
        concepts["PERIOD"] = (coded("period"), rows["period"])
    return concepts


def _time(periods: pd.Series) -> dict[str, pd.Series]:
    """FREQ and TIME_PERIOD, or nothing unless every period is a stretch of the calendar."""
    frequencies = {
        period: next((code for code, form in _FREQUENCIES.items() if re.fullmatch(form, period, re.ASCII)), "")
        for period in periods.unique()
    }
    if not all(frequencies.values()):
        return {}
    return {"FREQ": periods.map(frequencies), "TIME_PERIOD": periods.str.replace("H", "S")}
