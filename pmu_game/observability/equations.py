"""The zero-injection equations of a grid, as a pattern and as numbers."""

from collections.abc import Container, Iterable
from functools import cached_property

import numpy as np

from pmu_game.grid import Grid

# A coefficient this small beside the admittances that were summed into it has cancelled.
CANCELLED = 1e-13


def independent_equations(grid: Grid) -> np.ndarray:
    """Mask of the buses whose equation counts towards observability.

    An island with zero injection everywhere gives up one equation. Without shunts its equations
    sum to zero anyway, and one unknown too many is exactly the rule that each island has a PMU.
    """
    mask = ~grid.injects
    islands, first_bus = np.unique(grid.island_of, return_index=True)
    mask[first_bus[np.bincount(grid.island_of, grid.injects, len(islands)) == 0]] = False
    return mask


class Equations:
    """An equation is named by the position of its zero-injection bus."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.near = grid.near
        self.live: list[bool] = independent_equations(grid).tolist()
        self.of_bus = [[bus for bus in near if self.live[bus]] for near in self.near]
        self._coefficients: dict[int, dict[int, complex]] = {}

    @cached_property
    def _branch_ends(self) -> list[list[tuple[int, int, int]]]:
        """For each bus: (branch, which end of it the bus is, the bus at the other end)."""
        found: list[list[tuple[int, int, int]]] = [[] for _ in self.near]
        for branch, (start, end) in enumerate(self.grid.ends.tolist()):
            found[start].append((branch, 0, end))
            found[end].append((branch, 1, start))
        return found

    def coefficients(self, equation: int, outage: int | None = None) -> dict[int, complex]:
        """The nonzero entries of a row of the bus admittance matrix, without branch `outage`."""
        if outage is not None and equation in self.grid.ends[outage]:
            return self._assemble(equation, outage)
        if equation not in self._coefficients:
            self._coefficients[equation] = self._assemble(equation, None)
        return self._coefficients[equation]

    def _assemble(self, equation: int, outage: int | None) -> dict[int, complex]:
        terms = {equation: [complex(self.grid.shunts[equation])]}
        for branch, side, other in self._branch_ends[equation]:
            if branch != outage:
                row = self.grid.branch_admittance[branch, side].tolist()
                terms[equation].append(row[side])
                terms.setdefault(other, []).append(row[1 - side])
        return {
            bus: sum(parts)
            for bus, parts in terms.items()
            if abs(sum(parts)) > CANCELLED * max(map(abs, parts))
        }

    def cluster(self, start: Iterable[int], unknown: Container[int], most: float) -> set[int]:
        """The unknown buses tied to `start` through equations; stops early past `most`."""
        found = set(start)
        waiting = list(found)
        while waiting and len(found) <= most:
            for equation in self.of_bus[waiting.pop()]:
                for bus in self.near[equation]:
                    if bus in unknown and bus not in found:
                        found.add(bus)
                        waiting.append(bus)
        return found
