"""What the book's notebooks need beside the library, so that they run wherever it is installed."""

from pmu_game.book.classroom import Match
from pmu_game.book.interactive import explore_inspection, explore_placement, explore_spread
from pmu_game.book.notebook import glue, setup

__all__ = ["Match", "explore_inspection", "explore_placement", "explore_spread", "glue", "setup"]
