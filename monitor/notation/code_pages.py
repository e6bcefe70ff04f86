"""Whether bytes that are not UTF-8 look like Western text, and what else they could say.

A few words cannot prove a code page, so none is guessed: the user is shown the readings.
"""
# ruff: noqa: RUF001

import codecs
import contextlib
import re
from functools import lru_cache

from monitor.errors import quoted

WORD = re.compile("[A-Za-z\x80-\x9f\xa1-\U0010ffff]+")
"""Letters and signs that stand together. A no-break space parts them."""

_ALPHABETS = (
    "àâçéèêëîïôœùûüÿ",  # French
    "äöüßéèëïó",  # German and Dutch
    "áéíóúñüç",  # Spanish
    "áàâãçéêíóôõúü",  # Portuguese
    "àçèéìíïòóùúü",  # Italian and Catalan
    "æøåäöéü",  # Danish, Norwegian and Swedish
    "äöüšž",  # Finnish
    "áéíóúýðþæö",  # Icelandic
)
_OPENING, _CLOSING = "«»„“”‘‚‹¿¡•§±©…", "«»“”’‘›…®™†"
_JOINING = re.compile("(?<=[A-Za-zÀ-ÿ])[’´–—…](?=[A-Za-zÀ-ÿŒœ])|(?<=[A-Za-z])[·×](?=[A-Za-z])")
_SIGN = re.compile(
    r"""[–—•…]+ | [€£¥¢§±×÷©®™‰¼½¾¹²³·´¨¬¦¶†«»‹›„“”‘’]
    | ±?[A-Za-z]*[°º]([CFKNESWO][A-Za-z]*|s)? | [A-Za-z]*[ªº]s? | [A-Za-z]*µ[A-Za-z]*[²³]?
    | [A-Za-z]+² | ([a-z]?[ms]|ft|in)³ | [kM]?€""",
    re.VERBOSE,
)
"""Signs by themselves, and units such as °C, µs and m/s²."""
_MISPLACED = re.compile(
    r"""[^a-z]{3}(?<!ää.)(?<!.ää) | ^[^a-z]{2}$ | è[aeiouáíóú] | ^è(?!re|ve|me|x).| ì. | õ(?!e)
    | (?<![hmç])(?<!cr)ã(?![oes]) | œ(?![ui]) | [aiou]æ | ñ(?![aeiouáéíóú]) | ^ð | .þ | ø[iíá] | ù.
    | ê[bdgkz] | iê(?!n) | è[kj] | èn[oíyý] | ièn[aeo] | û[^tlrmnc] | [^dms]û$
    | [pv]øe | ã[^oes]""",
    re.VERBOSE,
)
"""Western letters where no Western language has them. Czech čas reads as èas, for example."""
_TURKISH = re.compile("[a-zö]*[ðýþ][a-zöðýþ]*")
"""Its ğ, ı and ş read as Icelandic letters, but it has none of Icelandic's accents."""

_CODE_PAGES = {
    "cp1250": "cp1250",
    "cp1251": "cp1251",
    "cp1253": "cp1253",
    "cp1254": "cp1254",
    "gbk": "gb2312",
    "big5": "big5",
    "cp932": "shift_jis",
    "cp949": "euc_kr",
}
"""Those that are offered, each with the encoding that holds just its common characters."""
_KNOWN = re.compile(r"utf-(8|16)|ascii|cp\d|iso8859|gb|big5|euc|shift_jis|johab|koi8|mac-|tis")


def codec_named(name: str) -> str:
    """Python's name for an encoding that logs are saved in. Raises ValueError for any other."""
    with contextlib.suppress(LookupError, ValueError):
        found = codecs.lookup(name).name
        if _KNOWN.match(found) and (found.startswith("utf") or "t,\n".encode(found) == b"t,\n"):
            return found
    raise ValueError(f'{quoted(name)} is unknown; give one like "gbk", "cp1251" or "cp932"')


@lru_cache(1024)
def looks_western(word: str) -> bool:
    """Of a `WORD` that was read as Windows-1252."""
    if _SIGN.fullmatch(word[:64]):
        return True
    core = word.lstrip(_OPENING).rstrip(_CLOSING)
    if len(core) < 2 and core != word:  # two bytes like these are one Chinese or Japanese character
        return len(word) > 2 and bool(core)
    return all(_SIGN.fullmatch(it[:64]) or _is_spelt_western(it) for it in _JOINING.split(core))


def _is_spelt_western(word: str) -> bool:
    if re.search("[a-z][À-ÞŠŒŽŸ]", word):
        return False
    word = word.lower()
    accented = {it for it in word if not it.isascii()}
    return (
        any(accented.issubset(it) for it in _ALPHABETS)
        and not _MISPLACED.search(word)
        and not _TURKISH.fullmatch(word[:64])
    )


def decodings(data: bytes) -> dict[str, str]:
    """The code pages in which these bytes are letters, and what they say there."""
    found = {}
    for name, common in _CODE_PAGES.items():
        with contextlib.suppress(UnicodeError):
            text = codecs.getincrementaldecoder(common)().decode(data)  # it may be cut short
            words = WORD.findall(text)
            is_cased = all(it.isupper() or it[1:] == it[1:].lower() for it in words)
            is_rare = re.search("[\uff61-\uff9f]", text)  # any byte passes for half-width kana
            has_letters = not text.isascii() and "".join(words).isalpha()
            if has_letters and (is_cased or len(text) < len(data)) and not is_rare:
                found[name] = text
    return found
