"""Zero-sum matrix games. The row player maximises."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from pmu_game.errors import InputError

TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A solution of a zero-sum matrix game.

    Attributes:
        value: What the row player receives.
        rows: The row player's probabilities.
        columns: The column player's probabilities.
    """

    value: float
    rows: np.ndarray
    columns: np.ndarray


def finite_array(values: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    return array


def solve_matrix_game(payoff: ArrayLike) -> Equilibrium:
    """Solve a zero-sum game in which the row player maximises, by linear programming.

    The payoffs are rescaled first, and both strategies are checked against best replies. Where
    there are several equilibria, which one you get may differ between machines.

    Example:
        >>> from pmu_core import solve_matrix_game
        >>> solution = solve_matrix_game([[3, -1], [-2, 1]])
        >>> round(solution.value, 4), solution.rows.round(4).tolist()
        (0.1429, [0.4286, 0.5714])
    """
    matrix = finite_array(payoff, "the payoffs")
    if matrix.ndim != 2 or not matrix.size:
        raise InputError("the payoffs must form a matrix with at least one row and one column")
    scaled = _unit_range(matrix)
    row_count, column_count = matrix.shape
    found = linprog(
        np.append(np.zeros(column_count), 1),
        A_ub=np.column_stack([scaled, -np.ones(row_count)]),
        b_ub=np.zeros(row_count),
        A_eq=[np.append(np.ones(column_count), 0)],
        b_eq=[1],
        bounds=[(0, None)] * column_count + [(None, None)],
        options=TIGHT,
    )
    rows, columns = _distribution(-found.ineqlin.marginals), _distribution(found.x[:-1])
    if (scaled @ columns).max() - (rows @ scaled).min() > 1e-7:
        raise ArithmeticError("the linear program did not return an equilibrium")
    return Equilibrium(float(rows @ matrix @ columns), rows, columns)


def worst_optimal_columns(payoff: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """Among the column player's optimal strategies, one with the largest expected `loss`."""
    scaled = _unit_range(payoff)
    limit = (scaled @ solve_matrix_game(scaled).columns).max() + 1e-10
    found = linprog(
        -loss,
        A_ub=scaled,
        b_ub=np.full(len(scaled), limit),
        A_eq=np.ones((1, len(loss))),
        b_eq=[1],
        options=TIGHT,
    )
    return _distribution(found.x)


def _unit_range(matrix: np.ndarray) -> np.ndarray:
    return (matrix - matrix.min()) / (np.ptp(matrix) or 1.0)


def _distribution(weights: np.ndarray) -> np.ndarray:
    weights = np.where(weights > 1e-11, weights, 0.0)
    return weights / weights.sum()
