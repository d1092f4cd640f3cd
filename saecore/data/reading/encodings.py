"""From bytes in any encoding to UTF-8."""

import codecs
import re
from collections import Counter

from saecore.data.files import refusal
from saecore.data.reading.grid import check_unpacked

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_CHARACTER_SETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
# The accented letters of the languages that each code page serves. On a tie the earlier page wins.
_ALPHABETS = {
    "windows-1252": ("äöüßàâçéèêëîïôùûœ", "áéíóúñüç", "áàâãçéêíóôõú", "àèéìòù", "åäöæøéü"),
    "windows-1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "windows-1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "windows-1254": ("çğıİöşü",),
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "cp932", "cp949", "cp950"]
_PIECE = 8 * 1024**2


def as_utf8(name: str, content: bytes, given: str | None) -> tuple[bytes, str, bool]:
    """The text as UTF-8, its encoding, and whether that was a guess."""
    encoding = given or _declared(content)
    if not encoding and re.search(rb"[\x01-\x08]", content[:4096]):
        raise refusal(name, "this is not text, nor Excel, ODS, Parquet, SPSS, Stata or SAS. Save it as one of these.")
    guessed = not encoding and not _is_utf8(content)
    encoding = encoding or (code_page(content) if guessed else "utf-8")
    try:
        codec = codecs.lookup(encoding).name
        if codec in _NOT_CHARACTER_SETS:
            raise LookupError
        if codec != "utf-8" or not _is_utf8(content):
            content = content.decode(encoding).encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise refusal(name, f"line {line:,} is not {encoding} text. Set the encoding, or save it as UTF-8.") from None
    except (LookupError, ValueError):
        raise refusal(name, f"the encoding {encoding!r} is unknown. Try utf-8, utf-16 or windows-1252.") from None
    check_unpacked(name, len(content))
    return content.removeprefix(codecs.BOM_UTF8), encoding, guessed


def guess_notice(encoding: str) -> tuple[str, str]:
    return "encoding", f"the text is not UTF-8, and was read as {encoding}. If names look wrong, set encoding."


def _declared(content: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that zero bytes in every other place reveal."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    top = content[:4096]
    even = top[::2].count(0)
    odd = top[1::2].count(0)
    if max(even, odd) > len(top) / 5 and min(even, odd) < len(top) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _PIECE):
            decoder.decode(content[start : start + _PIECE], final=start + _PIECE >= len(content))
    except UnicodeDecodeError:
        return False
    return True


def code_page(content: bytes) -> str:
    """The page under which most of the accented letters belong to one language.

    A data file has a few names among many digits, which is too little prose for a statistical detector.
    """
    first = re.search(rb"[\x80-\xff]", content)
    top = content[first.start() if first else 0 :][:_PIECE]
    runs = re.findall(rb"[\x80-\xff]+", top)[:50_000]
    if 2 * sum(map(_is_utf8, runs)) >= len(runs):
        return "utf-8"  # With stray bytes, whose line the error will name.
    if sum(len(run) for run in runs if len(run) > 3) > sum(map(len, runs)) / 2:
        from charset_normalizer import from_bytes

        words = re.findall(rb"[\x80-\xff][\x40-\xff ]*", top)[:50_000]
        if best := from_bytes(b" ".join(dict.fromkeys(words)), cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    counts = Counter(b"".join(dict.fromkeys(runs)))

    def fit(page: str) -> tuple[bool, int]:
        letters = bytes(counts).decode(page, "replace")
        known = max(sum(each in own or each.lower() in own for each in letters) for own in _ALPHABETS[page])
        return "\ufffd" not in letters, known

    return max(_ALPHABETS, key=fit)
