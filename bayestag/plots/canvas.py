"""The figure and panels that a plot draws on, without pyplot and its global state."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure, SubFigure

from bayestag.errors import ModelError

# Okabe and Ito's colours, each with its own marker, so that colour is never the only cue.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY, PALE = "#666666", "#CCCCCC"
SMALL = 9  # points
# A label is the user's text, and never mathematics or TeX.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_MOST_PANELS = 60
_LETTERS_PER_INCH = 11

type Page = Figure | SubFigure


class _Shown(Figure):
    """A notebook shows a figure by itself only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


@dataclass(frozen=True)
class Canvas:
    """Panels, and the figure that holds their legend."""

    page: Page
    axes: list[Axes]
    columns: int
    whole: bool  # False when the panel is the user's, in a figure that holds other things

    @property
    def figure(self) -> Figure:
        root = self.page.get_figure(root=True)
        assert isinstance(root, Figure)
        return root

    def title(self, ax: Axes, text: str) -> None:
        lines = wrapped(text, self._inches / self.columns - 1)
        ax.set_title(lines, fontsize=SMALL + 1, loc="left", **PLAIN)

    def label(self, x: str, y: str) -> None:
        """Name axes that all panels share, at the edges only."""
        for i, ax in enumerate(self.axes):
            ax.set_xlabel(x if i + self.columns >= len(self.axes) else "", fontsize=SMALL)
            ax.set_ylabel("" if i % self.columns else y, fontsize=SMALL)

    def legend(self, entries: Mapping[str, Artist]) -> None:
        if not entries:
            return
        labels = [wrapped(text, self._inches - 1) for text in entries]
        longest = max(len(line) for text in labels for line in text.split("\n"))
        columns = max(1, int(self._inches // (longest / _LETTERS_PER_INCH + 0.6)))
        handles, style = list(entries.values()), {"fontsize": SMALL, "frameon": not self.whole}
        if self.whole:
            legend = self.page.legend(
                handles, labels, loc="outside lower center", ncols=columns, **style
            )
            if isinstance(self.page, _Shown):
                lines = math.ceil(sum(text.count("\n") + 1 for text in labels) / columns)
                self.page.set_figheight(self.page.get_figheight() + 0.2 * lines)
        else:
            legend = self.axes[0].legend(handles, labels, **style)
        for text in legend.get_texts():
            text.set(**PLAIN)

    def colour_bar(self, colours: ScalarMappable, label: str, **options: Any) -> Colorbar:
        rows = math.ceil(len(self.axes) / self.columns)
        bar = self.page.colorbar(
            colours, ax=self.axes, shrink=min(1, 1.5 / rows), pad=0.02, aspect=25, **options
        )
        bar.set_label(label, fontsize=SMALL)
        bar.ax.tick_params(labelsize=SMALL)
        return bar

    @property
    def _inches(self) -> float:
        return float((self.page if self.whole else self.axes[0]).bbox.width / self.figure.dpi)


def canvas(
    panels: int,
    ax: Axes | None,
    fig: Page | None,
    size: tuple[float, float] = (4.2, 2.7),
    columns: int | None = None,
) -> Canvas:
    """``size`` is that of one panel in inches, on a new figure."""
    if ax is not None:
        if fig is not None or not isinstance(ax, Axes):
            raise ModelError("Give either ax=, one matplotlib Axes, or fig=, an empty figure.")
        if panels > 1:
            raise ModelError(f"This plot has {panels} panels, so give fig= in place of ax=.")
        return Canvas(ax.figure, [ax], 1, whole=False)
    if panels > _MOST_PANELS:
        raise ModelError(f"This plot would have {panels} panels; at most {_MOST_PANELS} are drawn.")
    columns = min(panels, columns or (2 if panels <= 8 else 3))
    rows = math.ceil(panels / columns)
    if fig is None:
        grown = 1.3 if panels == 1 else 1
        fig = _Shown((size[0] * columns * grown + 0.6, size[1] * rows * grown + 0.2))
    elif not isinstance(fig, Figure | SubFigure) or fig.axes:
        raise ModelError("fig= takes an empty figure or subfigure; for one panel, give ax=.")
    if isinstance(fig, Figure) and fig.get_layout_engine() is None:
        fig.set_layout_engine("constrained")
    places = fig.add_gridspec(rows, columns)
    axes = [fig.add_subplot(places[i]) for i in range(panels)]
    for own in axes:
        own.spines[["top", "right"]].set_visible(False)
        own.tick_params(labelsize=SMALL)
    return Canvas(fig, axes, columns, whole=True)


def wrapped(text: object, inches: float) -> str:
    """Text broken into lines of about this width."""
    return textwrap.fill(str(text), max(8, int(inches * _LETTERS_PER_INCH)))
