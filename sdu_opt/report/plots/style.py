"""What the plots share: colours that colour-blind readers can tell apart, and literal text."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sdu_opt.model.errors import printable

# The palette of Okabe and Ito, with grey for its black.
COLOURS = BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
    "#F0E442",
)
_MARKERS, _DASHES = "osD^vPX", ("-", "--", "-.", ":")


def prepared(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def series(number: int) -> dict[str, Any]:
    """A series differs from the others in shape as well as in colour."""
    return {
        "color": COLOURS[number % 7],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
    }


def literal(text: str, width: int = 32) -> str:
    """A user's text, never read as mathtext nor hidden from a legend by a leading underscore."""
    text = printable(text)
    text = text if len(text) <= width else text[: width - 1] + "…"
    return " " * text.startswith("_") + text.replace("$", r"\$")


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({literal(unit)})" if unit else label


def as_percent(axis: Any) -> None:
    axis.set_major_formatter(PercentFormatter(1))


def inches_wide(ax: Axes) -> float:
    return ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi


def legend_above(ax: Axes) -> None:
    """In as many columns as fit the axes, which may be as narrow as a column of a paper."""
    longest = max(map(len, ax.get_legend_handles_labels()[1]), default=0)
    columns = max(int(1.1 * inches_wide(ax) / (0.4 + 0.06 * longest)), 1)
    spacing: dict[str, Any] = {"borderaxespad": 0.2, "columnspacing": 1, "handlelength": 1.6}
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        **spacing,
    )
