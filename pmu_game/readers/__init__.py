"""Readers for grids and for the tables that go with them. None of them prints or runs a file."""

from pmu_game.readers.beta import read_beta
from pmu_game.readers.costs import read_costs
from pmu_game.readers.load import load_grid

__all__ = ["load_grid", "read_beta", "read_costs"]
