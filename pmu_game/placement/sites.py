"""Where PMUs may go, where they already are, and what each costs."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from pmu_game import validate
from pmu_game.errors import InputError, brief_list
from pmu_game.grid import Grid
from pmu_game.readers import read_costs

Costs: TypeAlias = Mapping[int, float] | pd.Series | str | os.PathLike[str] | None


@dataclass(frozen=True, eq=False)
class Sites:
    prices: np.ndarray  # of a new PMU, also where one exists: rebuilding it is not free
    existing: np.ndarray
    allowed: np.ndarray  # the existing sites among them
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        grid: Grid,
        existing: Iterable[int] = (),
        forbid: Iterable[int] = (),
        costs: Costs = None,
    ) -> "Sites":
        installed = grid.mask(grid.pmu_positions(existing, "existing PMUs"))
        forbidden = grid.mask(grid.positions(forbid, "forbidden buses"))
        if clash := grid.ids(np.flatnonzero(installed & forbidden)):
            raise InputError(f"a bus cannot be both existing and forbidden: {brief_list(clash)}")
        allowed = grid.holds_pmu & ~forbidden
        prices = _prices(grid, costs)
        unpriced = grid.ids(np.flatnonzero(np.isinf(prices) & allowed))
        notes = [f"No cost is given for these buses, so each costs 1: {brief_list(unpriced)}."]
        prices[np.isinf(prices)] = 1.0
        return cls(
            prices, installed, allowed, tuple(notes if unpriced and costs is not None else ())
        )

    @property
    def outlay(self) -> np.ndarray:
        """What each site adds to the cost of a placement."""
        return np.where(self.existing, 0.0, self.prices)

    @property
    def for_sale(self) -> np.ndarray:
        return self.allowed & ~self.existing

    def cost(self, placed: np.ndarray) -> float:
        return float(self.prices[placed & ~self.existing].sum())


def _prices(grid: Grid, costs: Costs) -> np.ndarray:
    prices = np.full(grid.size, np.inf)
    source = "costs"
    if isinstance(costs, str | os.PathLike):
        source, costs = os.fspath(costs), read_costs(costs)
    if costs is None:
        return prices
    if not isinstance(costs, Mapping | pd.Series):
        raise InputError("costs must map bus ids to prices, or be the path of such a table")
    for bus, price in costs.items():
        position = grid.position(bus, source)
        # Buses that were merged into one offer the cheapest of their prices.
        prices[position] = min(prices[position], validate.number(price, f"the cost of bus {bus}"))
    return prices
