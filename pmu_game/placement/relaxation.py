"""The log-det relaxation: let PMUs come in fractions, and bound log φ_D from below."""

import math

import clarabel
import numpy as np
from scipy import sparse

from pmu_game.placement.design import Design
from pmu_game.solvers.clock import Clock
from pmu_game.solvers.integer import minimise

NEWTON_STEPS = 40
TOLERANCE = 1e-5


def relax(
    design: Design, matrix: sparse.csr_array, limits: np.ndarray, start: np.ndarray, clock: Clock
) -> tuple[np.ndarray, float]:
    """Minimise log φ_D over weights in [0, 1] with `matrix @ weights >= limits`.

    Returns the weights and a bound. The function is convex, so its tangent at any point lies below
    it, and the least value of the tangent is a valid bound however far the steps got.
    """
    weights, bound = start.astype(float), -math.inf
    count = len(weights)
    identity = sparse.eye_array(count)
    constraints = sparse.csc_matrix(sparse.vstack([-matrix, -identity, identity]))
    room = np.concatenate([-limits, np.zeros(count), np.ones(count)])
    options = clarabel.DefaultSettings()
    options.verbose = False
    for _ in range(NEWTON_STEPS):
        value = design.log_phi_d(weights)
        gradient, hessian = design.derivatives(weights)
        tangent = minimise(gradient, matrix, limits, Clock(), binary=np.zeros(count, dtype=bool))
        bound = max(bound, value + tangent.bound - float(gradient @ weights))
        if value - bound < TOLERANCE or clock.expired:
            break
        # Far-apart sites barely interact; dropping that keeps the quadratic program sparse.
        scale = np.sqrt(np.outer(hessian.diagonal(), hessian.diagonal()))
        faint = np.where(hessian < 1e-6 * scale, hessian, 0)
        hessian += np.diag(faint.sum(axis=1)) - faint
        quadratic = sparse.csc_matrix(np.triu(hessian))
        cone = [clarabel.NonnegativeConeT(len(room))]
        linear = gradient - hessian @ weights
        step = clarabel.DefaultSolver(quadratic, linear, constraints, room, cone, options).solve()
        target = np.clip(np.nan_to_num(step.x), 0, 1)
        trials = (weights + 0.5**halvings * (target - weights) for halvings in range(20))
        better = next((trial for trial in trials if design.log_phi_d(trial) < value), None)
        if better is None:
            break
        weights = better
    return weights, bound
