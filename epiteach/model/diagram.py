"""Draw a model's flows as boxes and arrows, in SVG. Points are complex numbers, x + iy."""

import html
import itertools
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from epiteach.colours import COLOURS, colours_for
from epiteach.model.system import System
from epiteach.model.typesetting import plain_text

Box = tuple[complex, complex]  # its centre, and half its size
LETTER = 7.6  # about the width of one in a label, in pixels
BENDS = (0, 70, -70, 130, -130, 200, -200, 300, -300)
ALONG = np.linspace(0, 1, 121)


class Arrow(NamedTuple):
    """A flow's ends as they are written: "S[a]", or "" for the outside."""

    source: str
    target: str


def svg(system: System) -> str:
    def end(name: str | None, at: str) -> str:
        return system.labelled(name, [at] if at else []) if name else ""

    arrows = [Arrow(*map(end, (f.source, f.target), f.subscripts)) for f in system.flows]
    labels = [plain_text(system, flow.written) for flow in system.flows]
    boxes, outside = _place_boxes(arrows, labels)
    taken = list(boxes.values())
    curves: list[np.ndarray] = []
    for flow in arrows:
        source = boxes.get(flow.source) or (boxes[flow.target][0] - outside, 0j)
        target = boxes.get(flow.target) or (source[0] + outside, 0j)
        curves.append(_route(source, target, taken, curves))

    shapes = [_arrow(curve) for curve in curves]
    for flow, curve, label in zip(arrows, curves, labels, strict=True):
        rivals = [c for other, c in zip(arrows, curves, strict=True) if _alongside(flow, other)]
        taken.append(_place_label(label, curve, taken, curves, rivals))
        shapes.append(_text(label, taken[-1][0], 'font-size="15"'))
    colours = _colours(system)
    for name, (centre, half) in boxes.items():
        corner, colour = centre - half, colours[name.partition("[")[0]]
        shapes.append(
            f'<rect x="{corner.real:.0f}" y="{corner.imag:.0f}" width="{2 * half.real:.0f}" '
            f'height="{2 * half.imag:.0f}" rx="8" fill="{colour}" stroke="#8888"/>'
        )
        shapes.append(_text(name, centre, 'font-size="20" font-weight="bold" fill="#fff"'))

    points = np.concatenate([*curves, [c + side * half for c, half in taken for side in (1, -1)]])
    left, top = points.real.min() - 6, points.imag.min() - 6
    width, height = points.real.max() + 6 - left, points.imag.max() + 6 - top
    moves = "; ".join(f"{f.source or 'outside'} to {f.target or 'outside'}" for f in arrows)
    return (
        f'<svg role="img" aria-label="Flow diagram: {html.escape(moves)}" width="{width:.0f}" '
        f'viewBox="{left:.0f} {top:.0f} {width:.0f} {height:.0f}" fill="currentColor" '
        'font-family="sans-serif" text-anchor="middle" '
        f'style="display:block;margin:0.8em auto;max-width:100%">{"".join(shapes)}</svg>'
    )


def _colours(system: System) -> dict[str, str]:
    """Stages in a row (X_1 -> X_2) share a colour, as S_m shares that of S. Strains need not."""
    stem = {name: re.sub(r"_?\d+$", "", name) for name in system.compartments}
    staged = {
        stem[f.source]
        for f in system.flows
        if f.source and f.target and stem[f.source] == stem[f.target]
    }
    look = {name: stem[name] if stem[name] in staged else name for name in stem}
    look |= {name: first for name in stem if (first := name.split("_")[0]) in COLOURS}
    looks = list(dict.fromkeys(look.values()))
    colour = dict(zip(looks, colours_for(looks), strict=True))
    return {name: colour[look[name]] for name in look}


def _stages(names: list[str], arrows: list[Arrow]) -> dict[str, int]:
    """How far down the line each compartment is: its longest path, not counting ways back."""
    stage: dict[str, int] = {}

    def walk(name: str, path: tuple[str, ...], first: int) -> None:
        if name not in path and stage.get(name, -1) < first + len(path):
            stage[name] = first + len(path)
            for flow in arrows:
                if flow.source == name and flow.target:
                    walk(flow.target, (*path, name), first)

    while unplaced := [name for name in names if name not in stage]:
        # A part that no arrow joins to the rest goes after it, so that they do not seem joined.
        part, first = {unplaced[0]}, max(stage.values(), default=-1) + 1
        while more := {end for arrow in arrows if part & set(arrow) for end in arrow if end} - part:
            part |= more
        for name in unplaced:
            if name in part and name not in stage:
                walk(name, (), first)
    return stage


def _place_boxes(arrows: list[Arrow], labels: list[str]) -> tuple[dict[str, Box], complex]:
    """Return the boxes, and the arrow that leads from a box to the world outside."""
    names = list(dict.fromkeys(name for arrow in arrows for name in arrow if name))
    stage = _stages(names, arrows)
    aside = set()
    for name in names:
        # An end that many stages lead to (the recovered, often) goes beside them, not after them.
        feeders = sorted({stage[f.source] for f in arrows if f.source and f.target == name})
        if len(feeders) > 2 and all(flow.source != name for flow in arrows):
            stage[name] = feeders[len(feeders) // 2]
            aside.add(name)
    half_widths = {name: max(24, 6.5 * len(name) + 10) for name in names}
    widest = max(half_widths.values())
    gap = max(LETTER * max(map(len, labels)) + 28, 76) + 2 * widest
    across = gap * max(stage.values()) <= 480  # a longer line runs down the page, to suit a phone
    forward, sideways = (gap, 110j) if across else (96j, 150 + 2 * widest)
    crowd = Counter(stage[name] for name in stage if name not in aside)
    placed: Counter[int] = Counter()
    boxes = {}
    for name in sorted(names, key=aside.__contains__):
        lane = placed[stage[name]] - (max(crowd[stage[name]], 1) - 1) / 2
        placed[stage[name]] += 1
        boxes[name] = (stage[name] * forward + lane * sideways, complex(half_widths[name], 20))
    return boxes, 68j if across else widest + 60


def _inside(points: np.ndarray, box: Box, margin: float = 0) -> np.ndarray:
    offset = points - box[0]
    return (abs(offset.real) < box[1].real + margin) & (abs(offset.imag) < box[1].imag + margin)


def _route(source: Box, target: Box, boxes: list[Box], curves: list[np.ndarray]) -> np.ndarray:
    """The least bent curve that keeps clear of other boxes and arrows."""

    def curve(bend: float) -> np.ndarray:
        a, b = source[0], target[0]
        control = (a + b) / 2 + 1j * bend * (b - a) / abs(b - a)
        points = (1 - ALONG) ** 2 * a + 2 * ALONG * (1 - ALONG) * control + ALONG**2 * b
        return points[~_inside(points, source, 2) & ~_inside(points, target, 3)]

    def cost(bend: float) -> float:
        points = curve(bend)
        hits = sum(_inside(points, box, 12).sum() for box in boxes if box not in (source, target))
        near = sum((abs(points[:, None] - other).min(axis=1) < 7).sum() for other in curves)
        return 5 * hits + near + abs(bend) / 10

    return curve(min(BENDS, key=cost))


def _alongside(one: Arrow, other: Arrow) -> bool:
    """Whether two arrows between boxes fork, join, or go there and back."""
    meet = one.source == other.source or one.target == other.target or one == other[::-1]
    return meet and one is not other and all(one + other)


def _place_label(
    label: str,
    curve: np.ndarray,
    taken: list[Box],
    curves: list[np.ndarray],
    rivals: list[np.ndarray],
) -> Box:
    """The place beside an arrow, as near its middle as may be, where the label covers least.

    Between the arrow and a rival it could name either, so the roomier side is better.
    """
    half = complex(LETTER * len(label) / 2, 9)
    ink = np.concatenate(curves)
    options = []
    for share, side in itertools.product((0.5, 0.38, 0.62, 0.26, 0.74), (-1j, 1j)):
        i = int(share * (len(curve) - 1))
        normal = side * (curve[i + 1] - curve[i]) / abs(curve[i + 1] - curve[i])
        reach = abs(normal.real) * half.real + abs(normal.imag) * half.imag + 5
        box = (curve[i] + normal * reach, half)
        covered = sum(_inside(np.array([box[0]]), (c, h + half), 2).sum() for c, h in taken)
        gaps = [rival[len(rival) // 2] - curve[i] for rival in rivals]
        doubt = sum(1 / (2 + abs(gap)) for gap in gaps if (gap / normal).real > 0)
        doubt += abs(share - 0.5) / 25  # both are small: they only break ties
        options.append((30 * covered + _inside(ink, box, 2).sum() + doubt, box))
    return min(options, key=lambda option: option[0])[1]


def _arrow(curve: np.ndarray) -> str:
    def path(points: np.ndarray) -> str:
        return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)

    heading = (curve[-1] - curve[-2]) / abs(curve[-1] - curve[-2])
    head = curve[-1] + heading * np.array([0, -10 + 4.5j, -10 - 4.5j])
    shaft = np.append(curve[abs(curve - curve[-1]) > 9][::4], curve[-1] - 8 * heading)
    return (
        f'<polyline points="{path(shaft)}" fill="none" stroke="currentColor" stroke-width="1.5"/>'
        f'<polygon points="{path(head)}"/>'
    )


def _text(text: str, at: complex, style: str) -> str:
    subscript = r'<tspan baseline-shift="sub" font-size="75%">\1</tspan>'
    written = re.sub(r"(?<=\w)_([^\W_]{1,2})\b", subscript, html.escape(text))  # t_E, not days_ill
    return f'<text x="{at.real:.0f}" y="{at.imag:.0f}" dy="0.35em" {style}>{written}</text>'
