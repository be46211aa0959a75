"""Our own form: a folder with buses.csv, branches.csv and perhaps beta.csv."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pmu_game.errors import InputError, brief_list
from pmu_game.grid import Grid
from pmu_game.readers.assemble import assemble
from pmu_game.readers.beta import read_beta
from pmu_game.readers.cells import Cells
from pmu_game.readers.records import Branches, Buses, split_charging, turns_ratio
from pmu_game.readers.table import read_columns

TABLE_NAMES = ("buses.csv", "branches.csv", "beta.csv")


def read_csv_grid(folder: Path) -> Grid:
    bus_file, branch_file, beta_file = (_find_table(folder, name) for name in TABLE_NAMES)
    if bus_file is None or branch_file is None:
        raise InputError(
            f"{folder}: the folder has no {'branches.csv' if bus_file else 'buses.csv'}; "
            "a grid in CSV form needs buses.csv and branches.csv"
        )
    buses = _read_buses(bus_file)
    grid = assemble(folder.resolve().name, buses, _read_branches(branch_file))
    if beta_file is None:
        return grid
    beta = read_beta(beta_file)
    if unknown := sorted(set(beta.index) - set(buses.ids.tolist())):
        raise InputError(f"{beta_file}: {bus_file.name} has no bus {brief_list(unknown)}")
    if missing := sorted(set(grid.buses) - set(beta.index)):
        raise InputError(f"{beta_file}: there is no row and column for bus {brief_list(missing)}")
    return replace(grid, beta=beta.loc[list(grid.buses), list(grid.buses)])


def _find_table(folder: Path, name: str) -> Path | None:
    try:
        found = sorted(path for path in folder.iterdir() if path.name.lower() == name)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be read ({error.strerror})") from None
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} exist; keep one")
    return found[0] if found else None


def _read_buses(path: Path) -> Buses:
    optional = ["zero_injection", "load", "generator", "gs", "bs", "plot_x", "plot_y", "name"]
    table = read_columns(path, ["bus"], optional)
    if not table.rows:
        raise table.header_error("no bus follows the header")
    cells = Cells(table)
    injection_columns = {"zero_injection", "load", "generator"}.intersection(table.header)
    if injection_columns == {"zero_injection"}:
        injects = ~cells.answers("zero_injection", default=False)
    elif injection_columns == {"load", "generator"}:
        injects = cells.presence("load") | cells.presence("generator")
    else:
        raise table.header_error(
            "the header needs either the column zero_injection, or both load and generator"
        )
    if ("plot_x" in table.header) != ("plot_y" in table.header):
        raise table.header_error("the columns plot_x and plot_y go together")
    layout = None
    if "plot_x" in table.header:
        layout = np.column_stack([cells.numbers("plot_x"), cells.numbers("plot_y")])
    return Buses(
        place=table.place,
        ids=cells.distinct_bus_ids("bus"),
        in_service=np.ones(len(injects), dtype=bool),
        injects=injects,
        shunts=cells.numbers("gs", default=0) + 1j * cells.numbers("bs", default=0),
        layout=layout,
    )


def _read_branches(path: Path) -> Branches:
    optional = ["b", "tap", "shift", "status", "failure_mean", "name"]
    table = read_columns(path, ["from", "to", "r", "x"], optional)
    cells = Cells(table)
    has_failures = "failure_mean" in table.header
    return Branches(
        place=table.place,
        ends=np.column_stack([cells.bus_ids("from"), cells.bus_ids("to")]),
        in_service=cells.answers("status", default=True),
        impedance=cells.numbers("r") + 1j * cells.numbers("x"),
        end_shunts=split_charging(cells.numbers("b", default=0)),
        ratio=turns_ratio(
            cells.numbers("tap", default=1, low=0), cells.numbers("shift", default=0)
        ),
        failure_mean=cells.numbers("failure_mean", low=0, high=1) if has_failures else None,
    )
