"""One look for every figure.

The colours are Okabe and Ito's, and no figure tells things apart by colour alone. The ground is
opaque white, so that a figure also reads on a dark page, and the type is large enough for a phone.
"""

from collections.abc import Callable
from functools import wraps
from types import MappingProxyType
from typing import Any, ParamSpec

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

COLOURS = MappingProxyType(
    {
        "operator": "#0072B2",
        "attacker": "#D55E00",
        "neighbour": "#56B4E9",
        "zero injection": "#009E73",
        "observed": "#CC79A7",
        "redundant": "#E69F00",
        "baseline": "#8C8C8C",
        "ink": "#222222",
    }
)

_CYCLE = ("operator", "attacker", "zero injection", "observed", "redundant", "neighbour")

STYLE: dict[Any, Any] = {
    "figure.figsize": (6.0, 3.7),
    "figure.dpi": 130,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "savefig.dpi": 160,
    "savefig.facecolor": "white",
    "font.size": 11.5,
    "axes.titlesize": 11.5,
    "axes.facecolor": "white",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.prop_cycle": cycler(color=[COLOURS[name] for name in _CYCLE]),
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "legend.fontsize": 10.5,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 2,
    "lines.markersize": 5.5,
}

Arguments = ParamSpec("Arguments")


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in our look without changing the caller's Matplotlib settings."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(STYLE):
            return draw(*args, **kwargs)

    return in_style
