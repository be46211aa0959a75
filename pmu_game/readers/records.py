"""What every format is turned into: buses and branches as a file lists them, in per-unit values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmu_game.errors import InputError
from pmu_game.readers.limits import MAX_BUS_ID

Place = Callable[[int], str]  # names the file and the line of a row, for an error


@dataclass
class Buses:
    place: Place
    ids: np.ndarray
    in_service: np.ndarray
    injects: np.ndarray
    shunts: np.ndarray
    holds_pmu: np.ndarray | None = None  # None when every bus can
    layout: np.ndarray | None = None


@dataclass
class Branches:
    """The fields mean what they do in `Grid`, but the ends are ids and an impedance may be zero."""

    place: Place
    ends: np.ndarray
    in_service: np.ndarray
    impedance: np.ndarray
    end_shunts: np.ndarray
    ratio: np.ndarray
    failure_mean: np.ndarray | None = None


def refuse_rows(wrong: np.ndarray, place: Place, cause: str | Callable[[int], str]) -> None:
    """Raise for the first wrong row, if there is one."""
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(f"{place(row)}: {cause if isinstance(cause, str) else cause(row)}")


def whole_ids(values: np.ndarray, place: Place) -> np.ndarray:
    refuse_rows(
        ~((values >= 0) & (values <= MAX_BUS_ID) & (values == np.floor(values))),
        place,
        lambda row: f"{values[row]:g} is not a bus id; ids are whole numbers from 0 to 10^15",
    )
    return values.astype(np.int64)


def find_buses(ids: np.ndarray, wanted: np.ndarray, place: Place, device: str) -> np.ndarray:
    """Return the row in `ids` of the bus that each device names."""
    wanted = whole_ids(wanted, place)
    order = np.argsort(ids, kind="stable")
    rows = order[np.searchsorted(ids[order], wanted).clip(max=len(ids) - 1)]
    refuse_rows(
        ids[rows] != wanted,
        place,
        lambda row: f"the {device} names bus {wanted[row]}, which is not among the buses",
    )
    return rows


def split_charging(charging: np.ndarray) -> np.ndarray:
    return np.column_stack([0.5j * charging, 0.5j * charging])


def turns_ratio(tap: np.ndarray, shift_degrees: np.ndarray) -> np.ndarray:
    """A tap of zero marks a plain line, as it does in MATPOWER and the IEEE format."""
    return np.where(tap == 0, 1, tap) * np.exp(1j * np.radians(shift_degrees))
