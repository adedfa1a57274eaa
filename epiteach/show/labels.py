"""Name each line where it ends, so that a figure needs no legend."""

import numpy as np
from matplotlib.axes import Axes
from scipy.optimize import isotonic_regression

MARK = "epiteach-line-label"


def label_lines(ax: Axes) -> Axes:
    """Write each labelled line's name beside the plot, level with the line's end.

    Names that would overlap are moved apart. Call it after setting the limits.

    Examples
    --------
    >>> import epiteach as et
    >>> ax = et.show.axes()
    >>> lines = ax.plot([0, 1], [5, 8], label="cases")
    >>> [text.get_text() for text in label_lines(ax).texts]
    ['cases']
    """
    for old in [text for text in ax.texts if text.get_gid() == MARK]:
        old.remove()
    right, _ = max(ax.get_xlim()), ax.get_ylim()  # asking for the limits settles them
    to_axes = ax.transData + ax.transAxes.inverted()
    ends = []
    for line in ax.get_lines():
        points = np.asarray(line.get_xydata(), dtype=float)
        points = points[np.isfinite(points).all(axis=1)]
        if line.get_transform() == ax.transData:  # a line right across, from axhline, is not
            points = points[points[:, 0] <= right]
        if len(points) and not str(line.get_label()).startswith("_"):
            height = np.nan_to_num(to_axes.transform((right, points[-1, 1]))[1])
            dots = " ●" * (line.get_linestyle() == "None")  # in front, it would pass for data
            ends.append((float(np.clip(height, 0.02, 0.98)), f"{line.get_label()}{dots}", line))
    if not ends:
        return ax

    # The nearest heights that are a line of text apart: an isotonic regression, once the
    # room that the labels need is taken out.
    ends.sort(key=lambda end: end[0])
    one_line = 14 / (72 * ax.get_position().height * ax.figure.bbox.height / ax.figure.dpi)
    sizes = np.array([one_line * (text.count("\n") + 1) for _, text, _ in ends])
    room = np.cumsum(sizes) - sizes / 2
    free = isotonic_regression(np.array([height for height, _, _ in ends]) - room).x
    heights = np.clip(free, -0.02, max(1.02 - sizes.sum(), -0.02)) + room
    for height, (_, text, line) in zip(heights, ends, strict=True):
        style = {"color": line.get_color(), "va": "center", "fontsize": 11, "gid": MARK}
        ax.text(1.015, height, text, transform=ax.transAxes, **style)  # type: ignore[arg-type]
    return ax
