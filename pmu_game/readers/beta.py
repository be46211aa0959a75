"""The labelled matrix β of risk propagation."""

import re
from collections import Counter
from os import PathLike

import numpy as np
import pandas as pd

from pmu_game.errors import InputError, brief_list
from pmu_game.readers.cells import CellError, Cells, bus_id
from pmu_game.readers.files import as_path, quoted
from pmu_game.readers.table import Table, read_table

_STARTS_AS_NUMBER = re.compile(r"[-+.,]?\d")


def read_beta(path: str | PathLike[str]) -> pd.DataFrame:
    """Read the probabilities that a compromised PMU compromises another in one stage.

    Args:
        path: A square CSV table. The first column names the source buses and the header names
            the target buses, each in any order.

    Returns:
        The matrix with sources as its index and targets as its columns, both ascending.

    Raises:
        InputError: The labels do not match, or a cell is not a probability.
    """
    table = read_table(
        as_path(path, "the path of a β table"),
        header_score=_count_labels,
        expected="such as bus,1,2,3: a word or an empty cell, then the target buses",
    )
    if not table.rows:
        raise table.header_error("no row follows the header")
    sources = Cells(table).distinct_bus_ids(table.header[0]).tolist()
    targets = _targets(table, sources)
    cells = Cells(table)
    values = np.empty((len(sources), len(targets)))
    for row, source in enumerate(sources):
        for column, cell in enumerate(table.rows[row][1:]):
            try:
                values[row, column] = cells.number(cell, low=0, high=1)
            except CellError as error:
                raise InputError(
                    f"{table.place(row)}, β from bus {source} to bus {targets[column]}: "
                    + (f"{quoted(cell)} {error}" if cell else "the cell is empty")
                ) from None
    matrix = pd.DataFrame(
        values, pd.Index(sources, name="source"), pd.Index(targets, name="target")
    )
    return matrix.sort_index(axis=0).sort_index(axis=1)


def _count_labels(cells: list[str]) -> int:
    # A number in the corner means a matrix without labels, whose first row is no header.
    if not cells or _STARTS_AS_NUMBER.match(cells[0]):
        return 0
    return sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in cells[1:])


def _targets(table: Table, sources: list[int]) -> list[int]:
    targets = []
    for label in table.header[1:]:
        try:
            targets.append(bus_id(label))
        except CellError as error:
            raise table.header_error(f"the column label {quoted(label)} {error}") from None
    repeated = [bus for bus, count in Counter(targets).items() if count > 1]
    if repeated:
        raise table.header_error(f"bus {repeated[0]} labels two columns")
    if set(targets) != set(sources):
        raise table.header_error(
            "the rows and the columns must name the same buses; without a row: "
            f"{brief_list(sorted(set(targets) - set(sources)))}; without a column: "
            f"{brief_list(sorted(set(sources) - set(targets)))}"
        )
    return targets
