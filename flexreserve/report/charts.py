"""Plots in one style, as images to embed."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flexreserve.sizing.series import SYSTEM

UP, DOWN, INK, GREY = "#c4501b", "#1f6fb2", "#1d2733", "#7b8794"
WIDTH_IN = 10.0
AREAS_PLOTTED = 12
# Mostly Okabe and Ito's palette, which colour-blind readers can tell apart.
_USES = {
    "#009e73": ("adaptive", "wind-solar", "DDD"),
    "#0072b2": ("knn", "wind", "load-wind", "nmi", "DPD"),
    "#e69f00": ("gaussian", "solar", "load-solar", "correlation", "DDP"),
    "#cc79a7": ("histogram", "load", "PDD"),
    "#8c5a2b": ("three-plus-five",),
    "#56b4e9": ("mosaic",),
}
_COLOURS = {name: shade for shade, names in _USES.items() for name in names}
_COLOURS |= {"static": GREY, "short": UP, "long": DOWN}
_OTHERS = ("#009e73", "#8c5a2b", "#56b4e9", "#7b5cc4", "#a3a300", GREY)
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a zone may be called $x$
    "text.usetex": False,
    "font.size": 9.5,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
}
_STYLE_LOCK = threading.Lock()  # matplotlib's settings are global, and tasks run in threads


@dataclass(frozen=True)
class Chart:
    png: bytes
    caption: str

    @property
    def uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def chart(draw: Callable[[Figure], None], caption: str, height_in: float = 3.2) -> Chart:
    """Let `draw` fill a page-wide figure. All text in it is taken literally."""
    image = io.BytesIO()
    with _STYLE_LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(WIDTH_IN, height_in), layout="constrained")
        draw(figure)
        figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return Chart(image.getvalue(), caption)


def colour(name: str, number: int | None = None) -> str:
    """The colour of a method, resource, criterion or source mix. Any other name is coloured by number."""
    return _COLOURS.get(name, INK if number is None else _OTHERS[number % len(_OTHERS)])


def legend_above(figure: Figure, axes: Axes) -> None:
    """One row naming what `axes` holds, for the whole figure."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=max(len(labels), 1))


def system_first(zones: Iterable[str]) -> list[str]:
    """The distinct areas, with the system ahead of its zones."""
    return sorted(dict.fromkeys(zones), key=lambda zone: zone != SYSTEM)


def short(name: str, length: int = 24) -> str:
    """A name cut to fit a plot."""
    return name if len(name) <= length else name[: length - 1] + "…"
