"""Defines the look that all plots share, and renders a drawing as the bytes of an image."""

import io
import textwrap
import threading
import unicodedata
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter

from kmeansd.plots.svg import without_inline_styles

INK = "#1c2433"
MUTED = "#5b6577"
RULE = "#c9cfda"

_REGULAR_INCHES = (7.4, 5.0)
_COMPACT_INCHES = (4.0, 4.4)
_DOTS_PER_INCH = 200
# The units for large ticks, as (the least value that uses it, the unit, its letter).
_UNITS = [(1e12, 1e12, "T"), (1e9, 1e9, "B"), (1e6, 1e6, "M"), (1e5, 1e3, "k")]

_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": RULE,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlecolor": INK,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "grid.color": "#edf0f5",
    "legend.frameon": False,
    "svg.fonttype": "none",  # Text stays text: it can be selected, and shows in any script.
    "svg.hashsalt": "kmeansd",  # Otherwise the ids are random.
    "text.color": INK,
    "text.parse_math": False,  # A column may be called "cost in $ or US$".
    "xtick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.color": RULE,
    "ytick.labelcolor": MUTED,
}
_NO_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {"Software": None},
}

# Only one thread may draw, since matplotlib's settings and font caches belong to the whole process.
_drawing = threading.Lock()


def render(draw: Callable[[Figure], None], image_format: str, compact: bool) -> bytes:
    """Calls `draw` on a new figure in the shared style, and returns the image's bytes.

    Only one thread draws at a time.
    """
    image = io.BytesIO()
    with _drawing, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(_COMPACT_INCHES if compact else _REGULAR_INCHES, layout="constrained")
        figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)  # type: ignore[union-attr, call-arg]
        draw(figure)
        figure.savefig(
            image, format=image_format, dpi=_DOTS_PER_INCH, metadata=_NO_METADATA[image_format]
        )
    return without_inline_styles(image.getvalue()) if image_format == "svg" else image.getvalue()


def is_compact(figure: Figure) -> bool:
    return figure.get_figwidth() < _REGULAR_INCHES[0]


def add_heading(figure: Figure, title: str, note: str) -> None:
    """Writes the title and a note above the axes. Call it once the figure has its final height."""
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(note, int((width - 0.2) * 15), break_on_hyphens=False)
    left = 0.1 / width
    figure.text(left, 1 - 0.1 / height, title, va="top", size=11.5, weight="bold")
    figure.text(left, 1 - 0.35 / height, "\n".join(lines), va="top", color=MUTED, linespacing=1.3)
    below_heading = 1 - (0.38 + 0.165 * len(lines)) / height
    figure.get_layout_engine().set(rect=(0, 0, 1, below_heading))  # type: ignore[union-attr, call-arg]


def plain(text: str, limit: int = 48) -> str:
    """Returns a caller's text as one line of at most `limit` characters.

    Characters that XML forbids are replaced by spaces, since they would break an SVG.
    """
    printable = "".join(
        " " if unicodedata.category(character) in {"Cc", "Cs", "Cn"} else character
        for character in text
    )
    line = " ".join(printable.split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def mark_chosen_k(axes: Axes, k: int) -> None:
    """Draws a dashed vertical line at k."""
    axes.axvline(k, color=MUTED, linestyle=(0, (4, 3)), linewidth=1, zorder=1.8)


def use_whole_tick_labels(axis: Axis) -> None:
    """Labels each tick with its full value.

    matplotlib would put a shared offset in a corner, where it is easily overlooked.
    """
    axis.set_major_formatter(_WholeValues())


class _WholeValues(Formatter):
    """A tick formatter that uses no offset, and shortens large values with a letter, as in 2.5M."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max((abs(value) for value in values), default=0.0)
        unit, suffix = next(
            ((unit, suffix) for start, unit, suffix in _UNITS if start <= largest < 1e15), (1.0, "")
        )
        # Ticks are sums of steps, so a zero can arrive as 1e-17.
        values = [0.0 if abs(value) < largest * 1e-12 else value / unit for value in values]
        form = ",.12g" if largest >= 10_000 else ".12g"  # A year has no comma.
        return [self.fix_minus(format(value, form)) + (suffix if value else "") for value in values]
