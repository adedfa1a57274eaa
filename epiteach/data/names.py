"""Comparing names as people type them: of columns, of groups and of countries."""

import re
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache

import babel
import pycountry

SAME_NAME, SAME_CODE, ALIKE = 3, 2, 1  # how well a cell answers to a name


def without_nul(text: str) -> str:
    """pandas 2 takes a NUL for the end of a text, so make it a space of no width."""
    return text.replace("\0", "\u200b")


@lru_cache(typed=True)  # the name that is asked for is set against every label
def plain(name: object) -> str:
    """Lower the case, and drop accents and all that only separates words."""
    text = unicodedata.normalize("NFC", str(name))
    with suppress(UnicodeError):  # a spreadsheet that opens UTF-8 as Windows-1252 saves ç as Ã§
        text = text.encode("cp1252").decode("utf-8")
    letters = unicodedata.normalize("NFKD", text).casefold()
    return re.sub(r"[\s\0_\-–'’`.,/()\u0300-\u036f\u200b\ufeff]", "", letters)


def spelling(label: object) -> object:
    """What counts in a label: 7 is 07 and 7.0; but 1.10 is not 1.1, 1-4 not 14, and A- not A."""
    text = str(label).strip()
    if re.fullmatch(r"-?\d+(\.0+|\.\d*[1-9]|e-\d+)?", text):
        return float(text)
    return plain(re.sub(r"(?<=\d)\s*[-–_.,/]\s*(?=\d)|(?<=\w)-$", "~", text))


@lru_cache
def words(name: str) -> frozenset[str]:
    """Publishers shuffle them: Korea, South; Iran (Islamic Republic of); United_Kingdom."""
    found = frozenset(plain(word).strip("*&") for word in re.split(r"[\s_,()/-]+", name))
    return found - {"", "the", "of", "and"} or found


def country(name: str) -> str | None:
    """The two-letter code of the country with this name or code, if there is one."""
    return _country_codes().get(words(name))


@cache
def _country_codes() -> dict[frozenset[str], str]:
    """ISO 3166's names and codes, and Unicode's usual names."""
    usual = [babel.Locale(language).territories for language in ("en", "es")]
    codes = {words("UK"): "GB"}  # which ISO reserves, but does not list
    for one in pycountry.countries:
        names = [*dict(one).values(), *(known.get(one.alpha_2, one.name) for known in usual)]
        codes |= {words(name): one.alpha_2 for name in names if name[0].isalpha()}
    return codes


def likeness(cell: str, asked: object) -> int:
    """SAME_NAME, SAME_CODE or 0. A code may well mean something else: CA is California too."""
    if spelling(cell) == spelling(asked):
        return SAME_NAME
    if (code := country(str(asked))) and code == country(cell):
        return SAME_NAME if min(len(plain(cell)), len(plain(asked))) > 3 else SAME_CODE
    return 0
