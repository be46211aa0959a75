"""What the tables of a MATPOWER case mean, whether they come from a .m or a .mat file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeGuard

import numpy as np

from pmu_game.errors import InputError, brief_list, counted
from pmu_game.grid import Grid
from pmu_game.readers.assemble import assemble
from pmu_game.readers.records import (
    Branches,
    Buses,
    Place,
    find_buses,
    refuse_rows,
    split_charging,
    turns_ratio,
    whole_ids,
)

# The columns that we read, counted from 0.
_BUS = {"bus_i": 0, "type": 1, "Pd": 2, "Qd": 3, "Gs": 4, "Bs": 5}
_GEN = {"bus": 0, "status": 7}
_BRANCH = {"fbus": 0, "tbus": 1, "r": 2, "x": 3, "b": 4, "ratio": 8, "angle": 9, "status": 10}
_DC_LINE = {"fbus": 0, "tbus": 1, "status": 2}
_ISOLATED = 4

# Extensions of the format that add injections or wiring. Skipping them would misread the grid.
_UNREAD_TABLES = (
    *("bus3p", "buslink", "line3p", "xfmr3p", "load3p", "gen3p"),
    *("convdc", "dcconv", "storage", "switch"),
    *("svc", "ssc", "tcsc", "vsc", "branch_r_asym", "branch_x_asym"),
)
# pandapower's export adds these small parts of the branch shunts.
_SKIPPED_TABLES = ("branch_g", "branch_g_asym", "branch_b_asym")


@dataclass(frozen=True)
class _Columns:
    place: Place
    values: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name]


def find_case(path: Path, variables: Mapping[str, object]) -> Mapping[str, object]:
    """Pick the case out of the variables that a script or a .mat file leaves behind."""
    cases = {
        name: value
        for name, value in variables.items()
        if isinstance(value, dict) and "bus" in value
    }
    if len(cases) > 1:
        raise InputError(f"{path}: the file holds several cases ({brief_list(cases)}); keep one")
    if not cases and "bus" not in variables:
        raise InputError(f"{path}: the file holds no MATPOWER case: there is no bus table")
    return next(iter(cases.values()), variables)


def grid_from_case(
    path: Path, case: Mapping[str, object], place: Callable[[str, int], str]
) -> Grid:
    """Build the grid of a case struct; `place` names where a row of a table was written."""
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in case:
            raise InputError(f"{path}: the case has no {name!r}; is the file cut short?")
    for name in _UNREAD_TABLES:
        if name in case and getattr(case[name], "size", None) != 0:
            raise InputError(
                f"{path}: the table {name!r} is an extension of MATPOWER's format that is not "
                "read, and the grid would be wrong without it"
            )
    base = case["baseMVA"]
    base_mva = base.item() if _is_matrix(base) and base.size == 1 else 0
    if not 0 < base_mva < np.inf:
        raise InputError(f"{path}: baseMVA must be one positive number")
    bus, gen, branch, dc_line = (
        _columns(path, name, case.get(name, np.empty((0, 0))), wanted, partial(place, name))
        for name, wanted in (
            ("bus", _BUS),
            ("gen", _GEN),
            ("branch", _BRANCH),
            ("dcline", _DC_LINE),
        )
    )
    if not len(bus["bus_i"]):
        raise InputError(f"{path}: the bus table is empty")
    refuse_rows(~np.isin(bus["type"], (1, 2, 3, 4)), bus.place, "the bus type is not 1, 2, 3 or 4")
    refuse_rows(~np.isin(branch["status"], (0, 1)), branch.place, "the status is not 0 or 1")
    refuse_rows(branch["ratio"] < 0, branch.place, "the tap ratio is negative")

    ids = whole_ids(bus["bus_i"], bus.place)
    injects = (bus["Pd"] != 0) | (bus["Qd"] != 0)
    running, flowing = gen["status"] > 0, dc_line["status"] > 0
    injects[find_buses(ids, gen["bus"], gen.place, "generator")[running]] = True
    for end in ("fbus", "tbus"):
        injects[find_buses(ids, dc_line[end], dc_line.place, "DC line")[flowing]] = True
    notes = [
        f"Ignored {name!r}, which is not part of MATPOWER's format."
        for name in _SKIPPED_TABLES
        if name in case
    ]
    if not running.all():
        notes.append(f"Ignored {counted((~running).sum(), 'generator')} out of service.")
    if flowing.any():
        notes.append(f"Counted the terminals of {counted(flowing.sum(), 'DC line')} as injections.")
    shunts = (bus["Gs"] + 1j * bus["Bs"]) / base_mva
    buses = Buses(bus.place, ids, bus["type"] != _ISOLATED, injects, shunts)
    branches = Branches(
        place=branch.place,
        ends=np.column_stack([branch["fbus"], branch["tbus"]]),
        in_service=branch["status"] == 1,
        impedance=branch["r"] + 1j * branch["x"],
        end_shunts=split_charging(branch["b"]),
        ratio=turns_ratio(branch["ratio"], branch["angle"]),
    )
    return assemble(path.stem, buses, branches, notes)


def _is_matrix(value: object) -> TypeGuard[np.ndarray]:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim == 2


def _columns(
    path: Path, name: str, table: object, wanted: dict[str, int], place: Place
) -> _Columns:
    if not _is_matrix(table):
        raise InputError(f"{path}: the case's {name!r} is not a matrix of real numbers")
    needed = max(wanted.values()) + 1
    if not table.size:
        table = np.empty((0, needed))
    if table.shape[1] < needed:
        raise InputError(
            f"{place(0)}: the {name} table has {table.shape[1]} columns; it needs at least {needed}"
        )
    values = {label: table[:, column].astype(float) for label, column in wanted.items()}
    for label, column in values.items():
        refuse_rows(~np.isfinite(column), place, f"{label} is not a finite number")
    return _Columns(place, values)
