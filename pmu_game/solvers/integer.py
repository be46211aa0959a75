"""The one place that calls HiGHS on an integer program."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pmu_game.solvers.clock import Clock


@dataclass(frozen=True)
class IntegerSolution:
    values: np.ndarray | None  # None when no feasible point was found
    bound: float  # on the objective, from below; infinite when the program is infeasible
    is_optimal: bool = False


def minimise(
    objective: np.ndarray,
    matrix: sparse.sparray,
    at_least: np.ndarray,
    clock: Clock,
    *,
    binary: np.ndarray | None = None,
    upper: np.ndarray | None = None,
    start: np.ndarray | None = None,
    seconds: float = math.inf,
    gap: float = 0.0,
) -> IntegerSolution:
    """Minimise `objective @ x` over `matrix @ x >= at_least` and `0 <= x <= upper`.

    Every variable is binary unless `binary` and `upper` say otherwise. `start` may give just the
    first few variables.
    """
    count = len(objective)
    columns = sparse.csc_array(matrix, dtype=float)
    binary = np.ones(count, dtype=bool) if binary is None else binary
    upper = np.ones(count) if upper is None else upper
    # HiGHS's tolerances are absolute, so prices in millions or millionths need scaling.
    sizes = np.abs(objective[objective != 0])
    scale = float(max(sizes.min(), sizes.max() / 1e6)) if len(sizes) else 1.0
    scale = 1.0 if 0.1 <= scale <= 1000 else scale
    solver = highspy.Highs()
    options = {
        "output_flag": False,
        "time_limit": min(seconds, clock.remaining),
        "mip_rel_gap": gap,
        "mip_abs_gap": 1e-8,
        "mip_heuristic_run_feasibility_jump": False,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.passModel(
        *(count, len(at_least), columns.nnz, 1, 1, 0.0),  # stored by column; minimise; no offset
        *(objective / scale, np.zeros(count), upper.astype(float)),
        *(at_least.astype(float), np.full(len(at_least), math.inf)),
        *(columns.indptr, columns.indices, columns.data, binary.astype(np.int32)),
    )
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))

    def stop_if_expired(event: Any) -> None:
        # Running Python here also lets a pending Ctrl-C reach its handler.
        if clock.expired:
            event.interrupt()

    solver.cbMipInterrupt += stop_if_expired
    solver.run()

    status, info = solver.getModelStatus(), solver.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return IntegerSolution(None, math.inf)
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(solver.getSolution().col_value) if found else None
    solved = status == highspy.HighsModelStatus.kOptimal
    if binary.any():
        bound = info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf
    else:
        bound = info.objective_function_value if solved else -math.inf
    trivial = float(objective[objective < 0] @ upper[objective < 0])
    return IntegerSolution(values, max(bound * scale, trivial), solved)
