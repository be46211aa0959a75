"""Figures that respond in a static page: every answer is computed here and stored in the page."""

from pmu_game.book.interactive.inspection import explore_inspection
from pmu_game.book.interactive.placement import explore_placement
from pmu_game.book.interactive.spread import explore_spread

__all__ = ["explore_inspection", "explore_placement", "explore_spread"]
