"""What the figures share: colours, panels, legends and export."""

import io
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from PIL import Image

from fkmwc._utils.escape import one_line

# Okabe and Ito's palette, which colour-blind readers can tell apart, without its pale yellow.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK = "#CC79A7", "#56B4E9", "#000000"
GREY, PALE = "#666666", "#E6E6E6"
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
_MARKERS = "os^Dv<>PXp*h"

WIDTH = 10.0  # inches
PAGE_WIDTH = 7.0  # of a figure that a paper prints at its own size
_DPI = 140
_PNG_COLOURS = 256
_LONGEST_LABEL = 32

_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#EEEEEE",
    "figure.constrained_layout.h_pad": 0.07,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}


@dataclass(frozen=True)
class Plot:
    """A figure that is drawn but not yet exported, with the words that go with it."""

    figure: Figure
    title: str
    caption: str


@dataclass(frozen=True)
class Picture:
    """A `Plot` as exported by `render`."""

    title: str
    caption: str
    png: bytes
    pdf: bytes
    size: tuple[int, int]  # of the PNG, in pixels


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save figures inside this, which keeps a user's matplotlibrc out of them."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a script that the font lacks
        yield


def series_style(index: int) -> dict[str, Any]:
    """A colour and a marker for the index-th series; the first 84 pairs all differ."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def short_name(name: str) -> str:
    """A user's name on one line, shortened in the middle so that the axes keep their room."""
    name, half = one_line(name), _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[1 - half :]}"


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def panels(
    count: int, height: float, columns: int = 3, width: float = WIDTH
) -> tuple[Figure, list[Axes]]:
    """`count` panels in rows, each row `height` inches high, with room for a legend."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_figure(
        rows * height + 0.5 + 0.6 * (rows == 1), width if columns > 1 else 0.7 * width
    )
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def legend(figure: Figure, entries: Mapping[str, Artist], columns: int = 5) -> None:
    """One legend above all panels."""
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label y = 0, 1, ... from the top."""
    axes.set_yticks(range(len(names)), [short_name(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 0.1, 1, 10, and at 2 and 5 too if it spans under two decades."""
    low, high = axis.get_view_interval()
    few_decades = low > 0 and high / low < 100
    if few_decades:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def png(figure: Figure) -> tuple[bytes, tuple[int, int]]:
    """The figure as a small PNG, and its size in pixels."""
    full_colour, file = io.BytesIO(), io.BytesIO()
    figure.savefig(full_colour, format="png", dpi=_DPI, pil_kwargs={"compress_level": 0})
    with Image.open(full_colour) as image:
        # A palette makes the file a third of the size.
        small = image.convert("RGB").quantize(
            _PNG_COLOURS, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE
        )
    small.save(file, format="png", optimize=True)
    return file.getvalue(), small.size


def render(plot: Plot) -> Picture:
    """Export a plot as PNG and PDF. The same plot always gives the same bytes."""
    content, size = png(plot.figure)
    pdf = io.BytesIO()
    plot.figure.set_layout_engine("none")  # the layout is done, and is most of the cost
    plot.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": "fkmwc"})
    return Picture(plot.title, plot.caption, content, pdf.getvalue(), size)
