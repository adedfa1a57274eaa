"""The slides that one block of a chapter could make: a figure, an equation, a table and so on."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import combinations, pairwise

from bs4 import Tag

from tools.slides.sentences import (
    BOOKISH,
    capital,
    ending,
    leans,
    opening,
    split,
    standing,
    text,
    words,
)

WORDS = 55  # of prose on one slide, at most
LIST_WORDS = 65  # a list may run longer, to stay on one slide
ROWS, CELLS = 9, 54  # a larger table cannot be read from the back of a room
NAMED_BEFORE = re.compile(r"<strong>([^<]+)</strong>[:,]?$")
NAMED_AFTER = re.compile(r"^This (?:\w+ )?is (?:the |an? )?<strong>([^<]+)</strong>")
READS = re.compile(r'^(This|Here|So|where|and) |class="math|\b(term|denominator|numerator)\b')
NAMES_A_SYMBOL = re.compile(r'</strong>,? <span class="math')
TERM = re.compile(r"<strong>([^<.]{3,32})</strong>")
INTRODUCES = re.compile(r"^Here |\b(table|rows?|entry|columns?|these|ratio)\b|[:?]$")
MAXIM = re.compile(r"<(strong|em)>((?!</\1>).){30,}[.?]</\1>")


class Rank(IntEnum):
    """When a chapter has too much for one deck, the last of these go first."""

    ALWAYS = 0
    KEY = 1
    USEFUL = 2
    SPARE = 3
    LAST_RESORT = 4


@dataclass
class Slide:
    """Every string is HTML. `kind` picks a layout in slides.css."""

    kind: str
    rank: Rank = Rank.ALWAYS
    title: str = ""
    before: list[str] = field(default_factory=list)
    shown: str = ""
    points: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    section: str = ""
    place: int = 0  # of its block, in its section


def offers(block: Tag, before: list[str], after: list[str]) -> Iterator[Slide]:
    """`before` and `after` are the sentences of the paragraphs on either side of the block."""
    classes = block.get_attribute_list("class")
    if "tag_no-slide" in classes:
        return
    if explorers := block.select("div.epiteach-explore"):
        yield from sliders(explorers, before, after)
    elif pictures := block.select("img"):
        yield from map(figure, pictures)
    elif model := block.select_one(".epiteach-model"):
        yield diagram(model)
    elif "math" in classes:
        yield equation(block, before, after)
    elif table := block.select_one("table"):
        if len(table.select("tbody tr")) <= ROWS and len(table.select("tbody td")) <= CELLS:
            by_hand = "cell" not in classes  # such a table often says what the symbols mean
            yield result("table", Rank.KEY if by_hand else Rank.USEFUL, table, before, after)
    elif printed := block.select_one(".output.stream pre"):
        lines = printed.get_text().strip().splitlines()
        if 1 < len(lines) <= 6 and not re.search(r"[\[{_]|True|ackage|By hand", "".join(lines)):
            yield result("printed", Rank.SPARE, printed, before, after)
    elif items := block.select("li"):
        if 2 * sum(bool(item.code) for item in items) <= len(items):  # or it is a manual
            yield from listed(
                [split(item.p) for item in items], before, bool(items[0].find_parent("ol"))
            )
    elif block.name == "p":
        yield from statements(split(block))


def sliders(explorers: list[Tag], before: list[str], after: list[str]) -> Iterator[Slide]:
    """The question alone, then the sliders under it, then what the chapter says of them."""
    starts = [n for n, sentence in enumerate(before) if re.match(r"Predict\b", sentence)]
    start = starts[-1] if starts else 0
    asked = [sentence for sentence in before[start:] if text(sentence).endswith("?")]
    asked = [capital(re.sub(r"^Predict[^:?]*: ", "", sentence)) for sentence in asked]
    if asked:
        setting = standing(ending(before[:start], WORDS - words(*asked)))
        yield Slide("predict", title="Predict first", before=setting, points=asked)
    for explorer in explorers:
        yield Slide("sliders", title=" ".join(asked), shown=str(explorer))
    if answer := opening(after, 50):
        yield Slide("words", Rank.KEY, title="What the sliders show", points=answer)


def figure(picture: Tag) -> Slide:
    frame = picture.find_parent("figure")
    caption = frame.select_one(".caption-text") if frame else None
    sentences = split(caption)
    fitting = [one for n, one in enumerate(sentences) if words(*sentences[: n + 1]) <= WORDS]
    return Slide("figure", shown=str(picture), after=fitting or sentences[:1])


def diagram(model: Tag) -> Slide:
    """The flows over their equations, or beside them if the diagram is not a wide one."""
    sides = model.select(".math > div > div")  # left and right, by turns
    if len(sides) > 2 * ROWS:
        # Too many to read. The diagram says all that the derivatives do, so keep only the rest.
        for left, right in zip(sides[::2], sides[1::2], strict=True):
            if r"\frac{d" in left.get_text():
                left.decompose()
                right.decompose()
    if model.svg:
        width, height = map(float, model.svg["viewbox"].split()[2:])
        if width < 2 * height:
            model["class"].append("tall")
    return Slide("model", Rank.KEY, shown=str(model))


def equation(block: Tag, before: list[str], after: list[str]) -> Slide:
    """With the words that lead to it, and those that name it or explain its symbols."""
    reading = [one for one in opening(after[:1], 35) if READS.search(one)]
    if len(after) == 1 and not text(after[0]).endswith("."):
        reading = []  # it leads to the next equation
    lead = ending(
        [one for one in before if not BOOKISH.search(one)], min(40, WORDS - words(*reading))
    )
    lead = standing(lead) or lead
    name = NAMED_AFTER.search("".join(reading)) or NAMED_BEFORE.search("".join(lead))
    return Slide(
        "equation",
        Rank.KEY if "<strong>" in "".join(lead[-2:] + reading) else Rank.USEFUL,
        title=capital(name[1]) if name else "",
        before=lead,
        shown=re.sub(r"[.,](\s*(\\end\{\w+\}\s*)*\\\])", r"\1", str(block)),  # no full stop
        after=reading,
    )


def result(kind: str, rank: Rank, shown: Tag, before: list[str], after: list[str]) -> Slide:
    """A table or a few printed lines, between the words that introduce it and that read it."""
    lead = [one for one in ending(before[-1:], 25) if INTRODUCES.search(one)]
    is_long = len(shown.select("tr")) > 6
    reading = opening(after, (25 if is_long else 45) - words(*lead))
    rank = rank if reading else Rank(rank + 1)
    return Slide(kind, rank, before=lead, shown=str(shown), after=reading)


def listed(items: list[list[str]], before: list[str], in_full: bool = False) -> Iterator[Slide]:
    """Numbered steps come in full, since a method needs them all. Of other items, the start."""
    points = []
    for sentences in filter(None, items):
        least = sentences[: 2 if words(sentences[0]) < 4 else 1]  # more than a label
        start = max(least, opening(sentences, LIST_WORDS // len(items)), key=len)
        if least[-1].endswith("</strong>") or text(start[-1]).startswith("Suppose"):
            start = least
        points.append(" ".join(sentences if in_full else start))
    lead = standing(ending(before[-1:], WORDS - words(*points)))
    if points and points[0].startswith("If so"):  # it answers a question, which needs its setting
        lead = before[-2:]
    parts = in_parts(points)
    for part in parts:  # never half of a list
        yield Slide("list", Rank.KEY if len(parts) == 1 else Rank.ALWAYS, before=lead, points=part)


def statements(sentences: list[str]) -> Iterator[Slide]:
    """A sentence that the author stressed, or the passage that defines a paragraph's bold terms."""
    for place, sentence in enumerate(sentences):
        if MAXIM.fullmatch(sentence) and place > 0:
            setting = ending(sentences[:place], 35)
            if setting or not leans(sentence):
                yield Slide(
                    "maxim", Rank.KEY, before=standing(setting) or setting, points=[sentence]
                )
            return
    bold = [place for place, sentence in enumerate(sentences) if "<strong>" in sentence]
    if not bold:
        return
    # Whole runs of sentences read better than sentences picked from here and there.
    points = standing(ending(sentences[: bold[0] + 1], 45))
    if not points:
        return
    points += opening(sentences[bold[0] + 1 : bold[-1] + 1], WORDS - words(*points))
    if words(*points) < 20:
        points = opening(sentences[sentences.index(points[0]) :], 45)
    if words(*points) < 14:
        return
    terms = TERM.findall("".join(points))
    rank = Rank.KEY if NAMES_A_SYMBOL.search("".join(points)) else Rank.USEFUL
    yield Slide("terms", rank, title=" · ".join(map(capital, terms[:3])), points=points)


def in_parts(points: list[str]) -> list[list[str]]:
    """Share points evenly among as few slides as will hold them."""
    if len(points) > 12:  # too many ways to try
        return in_parts(points[: len(points) // 2]) + in_parts(points[len(points) // 2 :])
    for count in range(1, len(points) + 1):
        ways = [
            [points[start:end] for start, end in pairwise([0, *cuts, len(points)])]
            for cuts in combinations(range(1, len(points)), count - 1)
        ]
        parts = min(ways, key=lambda way: max(words(*part) for part in way))
        if all(words(*part) <= LIST_WORDS and len(part) <= 6 for part in parts):
            return parts
    return [[point] for point in points]
