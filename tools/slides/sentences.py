"""Cut a built page's paragraphs into sentences, and pick those that can stand on a slide.

A sentence is a string of HTML, so that it keeps its maths and its bold terms.
"""

import re
from html import unescape
from itertools import dropwhile

from bs4 import Tag

END = re.compile(r"(?<!\bal)(?<!\bFig)(?<!\b[A-Z])[.?!][”’)]?(?:</strong>|</em>)?\s+(?![a-z])")
MATHS = re.compile(r'<span class="math.*?</span>')
CITATION = re.compile(r'\s*<span [^>]*id="id\d+"[^>]*>\[.*?\]</span>')
ASIDE = re.compile(r"\s*\([^()]*(?:Chapter|second hand|reported by)[^()]*\)")
# What a room cannot see: code, an equation's number, or another part of the book.
BOOKISH = re.compile(
    r"<code|#equation-|\b(cells?|package|[Ee]xercises?|errata|folded|functions?|NumPy|pandas)\b"
)
LEANS_BACK = re.compile(
    r"(This(?! chapter)|That|These|Those|It|Its|They|Their|Theirs|He|His|She|Her|Such|Both|"
    r"Neither|Nor|So|But|And|Yet|Or|Then|Instead|With it|\w+ of (them|these|those)|"
    r"As there|After that|(Did|Does) (they|that)|"
    r"All (two|three|four)|The (two|same|first|second|others?))\b"
)


def text(html: str) -> str:
    return unescape(re.sub(r"<[^>]+>", "", html)).strip()


def words(*parts: str) -> int:
    return len(text(MATHS.sub("x", " ".join(parts))).split())


def split(block: Tag | None) -> list[str]:
    """A paragraph's sentences, without citations and cross-references. The notes keep those."""
    if block is None or block.name not in ("p", "span"):
        return []
    html = CITATION.sub("", " ".join(block.decode_contents().split()))
    html = ASIDE.sub("", html)
    found, start = [], 0
    for end in END.finditer(html):
        piece = html[start : end.end()]
        plain = text(MATHS.sub("", piece))
        tags_closed = piece.count("<") == 2 * piece.count("</")
        if tags_closed and plain.count("(") <= plain.count(")"):
            found.append(piece.strip())
            start = end.end()
    found.append(html[start:].strip())
    return [sentence for sentence in found if sentence and not sentence.startswith("(")]


def leans(sentence: str) -> bool:
    """Does it need the sentence before it, as "This is the ..." does?"""
    return bool(LEANS_BACK.match(text(sentence)))


def standing(sentences: list[str]) -> list[str]:
    """Without any first sentences that lean on something that is not there."""
    return list(dropwhile(leans, sentences))


def opening(sentences: list[str], limit: int) -> list[str]:
    """As many of the first sentences as fit in `limit` words."""
    kept: list[str] = []
    for sentence in sentences:
        if BOOKISH.search(sentence) or words(*kept, sentence) > limit or sentence.endswith(":"):
            break
        kept.append(sentence)
    return kept


def ending(sentences: list[str], limit: int) -> list[str]:
    """As many of the last sentences as fit in `limit` words."""
    kept: list[str] = []
    for sentence in reversed(sentences):
        if BOOKISH.search(sentence) or words(*kept, sentence) > limit:
            break
        kept.insert(0, sentence)
    return kept


def capital(html: str) -> str:
    return html[:1].upper() + html[1:]
