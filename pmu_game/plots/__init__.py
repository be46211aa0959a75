"""Figures in the book's look. Each function returns a Matplotlib figure."""

from pmu_game.plots.games import marginals, stages
from pmu_game.plots.network import network
from pmu_game.plots.paper import fig3, fig4
from pmu_game.plots.style import COLOURS

__all__ = ["COLOURS", "fig3", "fig4", "marginals", "network", "stages"]
