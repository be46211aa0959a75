"""The diagonal of a sparse matrix's inverse, for about the price of its LU factors."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

DENSE_SIZE = 600  # up to here, solving for the whole inverse is quicker


def inverse_diagonal(factors: SuperLU, count: int) -> np.ndarray:
    """The first `count` diagonal entries of the inverse."""
    size = factors.shape[0]
    if size <= DENSE_SIZE:
        return factors.solve(np.eye(size, count, dtype=complex)).diagonal()
    return _Inverse(factors).diagonal(count)


class _Inverse:
    """The entries of Z = (LU)⁻¹ on the transposed pattern of the factors.

    With U = D(I + U') and L = I + L', both Z = D⁻¹L⁻¹ − U'Z and Z = U⁻¹ − ZL' hold. Read from the
    last pivot to the first, they need only entries of that pattern which are already known.
    """

    def __init__(self, factors: SuperLU) -> None:
        self._factors = factors
        self._size = size = factors.shape[0]
        self._row_at = np.argsort(factors.perm_r)
        self._solved: dict[int, np.ndarray] = {}
        pivots = factors.U.diagonal()
        lower = sparse.tril(sparse.csc_array(factors.L), -1, format="csc")
        upper = sparse.triu(sparse.csr_array(factors.U), 1, format="csr")
        lower.sort_indices()
        upper.sort_indices()
        below, right = lower.indices.astype(np.int64), upper.indices.astype(np.int64)
        steps = np.arange(size, dtype=np.int64)
        keys = np.concatenate(
            [
                np.repeat(steps, np.diff(lower.indptr)) * size + below,
                right * size + np.repeat(steps, np.diff(upper.indptr)),
                steps * (size + 1),
            ]
        )
        order = np.argsort(keys)
        self._keys = keys[order]
        self._values = values = np.zeros(len(keys), dtype=complex)
        slots = np.empty_like(order)
        slots[order] = np.arange(len(order))
        row_slots, column_slots, pivot_slots = np.split(slots, np.cumsum([len(below), len(right)]))
        lower_starts, upper_starts = lower.indptr.tolist(), upper.indptr.tolist()
        for step in reversed(range(size)):
            down = slice(lower_starts[step], lower_starts[step + 1])
            across = slice(upper_starts[step], upper_starts[step + 1])
            block = self._entries(right[across, None] * size + below[down])
            multipliers = upper.data[across] / pivots[step]
            column = block @ lower.data[down]
            values[column_slots[across]] = -column
            values[row_slots[down]] = -(multipliers @ block)
            values[pivot_slots[step]] = 1 / pivots[step] + multipliers @ column

    def diagonal(self, count: int) -> np.ndarray:
        rows = self._factors.perm_c[:count].astype(np.int64)
        return self._entries(rows * self._size + self._factors.perm_r[:count])

    def _entries(self, keys: np.ndarray) -> np.ndarray:
        slots = self._keys.searchsorted(keys)
        found = self._values[slots]
        # An entry of a factor that cancelled exactly is missing from the pattern: solve for it.
        missing = self._keys[slots] != keys
        if missing.any():
            found[missing] = [self._solve(*divmod(key, self._size)) for key in keys[missing]]
        return found

    def _solve(self, row: int, column: int) -> complex:
        if column not in self._solved:
            if len(self._solved) > 50:
                self._solved.clear()
            unit = np.zeros(self._size, dtype=complex)
            unit[self._row_at[column]] = 1
            self._solved[column] = np.empty_like(unit)
            self._solved[column][self._factors.perm_c] = self._factors.solve(unit)
        return self._solved[column][row]
