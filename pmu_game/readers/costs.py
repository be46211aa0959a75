"""The table of PMU prices."""

from os import PathLike

from pmu_game.readers.cells import Cells
from pmu_game.readers.files import as_path
from pmu_game.readers.table import read_columns


def read_costs(path: str | PathLike[str]) -> dict[int, float]:
    """Read the price of a PMU at each listed bus.

    Args:
        path: A CSV table with the columns ``bus`` and ``cost`` (or ``price``).

    Returns:
        The price for each bus id, finite and not negative.

    Raises:
        InputError: The table cannot be read, or lists a bus twice.
    """
    file = as_path(path, "the path of a table of costs")
    table = read_columns(file, ["bus"], ["cost", "price", "name"])
    amounts = [name for name in ("cost", "price") if name in table.header]
    if len(amounts) != 1:
        raise table.header_error("the header needs exactly one of the columns cost and price")
    if not table.rows:
        raise table.header_error("no bus follows the header")
    cells = Cells(table)
    buses, costs = cells.distinct_bus_ids("bus"), cells.numbers(amounts[0], low=0)
    return dict(zip(buses.tolist(), costs.tolist(), strict=True))
