"""The rows that PMUs measure, and the rows that zero injection adds."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from pmu_game.grid import Grid
from pmu_game.observability.equations import CANCELLED, independent_equations


@lru_cache(maxsize=2)
def all_rows(grid: Grid) -> tuple[sparse.csr_array, np.ndarray]:
    """Every complex measurement that a PMU could take, and the bus whose PMU would take it.

    The bus voltages come first, then each branch's current at its from end and its to end.
    """
    count = 2 * len(grid.ends)
    columns = np.repeat(grid.ends, 2, axis=0).ravel()
    entries = (grid.branch_admittance.ravel(), (np.repeat(np.arange(count), 2), columns))
    currents = sparse.csr_array(entries, shape=(count, grid.size))
    rows = sparse.vstack([sparse.eye_array(grid.size), currents], format="csr")
    return rows, np.concatenate([np.arange(grid.size), grid.ends.ravel()])


@lru_cache(maxsize=2)
def constraint_rows(grid: Grid) -> sparse.csr_array:
    """Independent rows of the bus admittance matrix at the zero-injection buses, of unit length."""
    keep = independent_equations(grid)
    # An island without injection keeps all its equations if something ties it to the ground.
    admittance = grid.bus_admittance
    for bus in np.flatnonzero(~grid.injects & ~keep):
        members = np.flatnonzero(grid.island_of == grid.island_of[bus])
        inside = np.isin(grid.ends[:, 0], members)
        keep[bus] = grid.shunts[members].any() or grid.end_shunts[inside].any()
    rows = admittance[keep]
    lengths = row_lengths(rows)
    real = lengths > CANCELLED
    return sparse.diags_array(1 / lengths[real]) @ rows[real]


def row_lengths(rows: sparse.csr_array) -> np.ndarray:
    return np.sqrt(abs(rows).power(2).sum(axis=1))
