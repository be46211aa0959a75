"""The numbers, bus ids and yes/no answers in the cells of a table."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np

from pmu_game.errors import InputError
from pmu_game.readers.files import quoted
from pmu_game.readers.limits import MAX_BUS_ID
from pmu_game.readers.table import Table

_Value = TypeVar("_Value")

_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS = re.compile(r"[-+]?\d{1,3}(?:[.,'’\s]\d{3})+(?:[.,]\d+)?")
_BUS_ID = re.compile(r"\+?(\d{1,30})(?:[.,]0{1,2})?", re.ASCII)
_BUS_ID_WITH_EXPONENT = re.compile(r"\d(?:\.\d{1,30})?[eE]\+?\d\d?", re.ASCII)  # NumPy's savetxt
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "1.0", "1,0"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "0.0", "0,0"), False
)


class CellError(Exception):
    """A cell is wrong; whoever catches this knows where the cell is."""


def bus_id(cell: str) -> int:
    value: int | Fraction = -1
    if match := _BUS_ID.fullmatch(cell):
        value = int(match[1])
    elif _BUS_ID_WITH_EXPONENT.fullmatch(cell):
        value = Fraction(cell)
    if not 0 <= value <= MAX_BUS_ID or value.denominator != 1:
        raise CellError("is not a bus id; ids are whole numbers from 0 to 10^15, in plain digits")
    return int(value)


class Cells:
    """Reads a table's columns. The table as a whole decides what a point or a comma means."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def bus_ids(self, name: str) -> np.ndarray:
        return np.array(self._convert(name, bus_id, None), dtype=np.int64)

    def distinct_bus_ids(self, name: str) -> np.ndarray:
        ids = self.bus_ids(name)
        first_row: dict[int, int] = {}
        for row, bus in enumerate(ids.tolist()):
            if first_row.setdefault(bus, row) != row:
                raise InputError(
                    f"{self.table.place(row)}: bus {bus} is listed twice, "
                    f"first on line {self.table.lines[first_row[bus]]}"
                )
        return ids

    def numbers(
        self,
        name: str,
        default: float | None = None,
        low: float = -math.inf,
        high: float = math.inf,
    ) -> np.ndarray:
        values = self._convert(name, lambda cell: self.number(cell, low, high), default)
        return np.array(values, dtype=float)

    def answers(self, name: str, default: bool | None = None) -> np.ndarray:
        return np.array(self._convert(name, _answer, default), dtype=bool)

    def presence(self, name: str) -> np.ndarray:
        """Read a column that holds yes or no, or an amount of which any but zero means yes."""

        def present(cell: str) -> bool:
            return _ANSWERS[cell.lower()] if cell.lower() in _ANSWERS else self.number(cell) != 0

        return np.array(self._convert(name, present, False), dtype=bool)

    def number(self, cell: str, low: float = -math.inf, high: float = math.inf) -> float:
        cell = cell.replace("\N{MINUS SIGN}", "-")
        if not _NUMBER.fullmatch(cell):
            if _THOUSANDS.fullmatch(cell):
                raise CellError("has a thousands separator; write the number without it")
            raise CellError("is not a finite number; write digits only, with no unit")
        mark = _mark_in(cell)
        if mark and mark != self._decimal_mark:
            if _MAYBE_THOUSANDS.fullmatch(cell):
                raise CellError(
                    f"is ambiguous: write {cell.replace(mark, '')} or "
                    f"{cell.replace(mark, self._decimal_mark)}"
                )
            raise CellError(f"has a decimal {mark!r} where the table uses {self._decimal_mark!r}")
        value = float(cell.replace(",", "."))
        if not math.isfinite(value):
            raise CellError("is not a finite number")
        if not low <= value <= high:
            raise CellError(
                f"is below {low:g}" if high == math.inf else f"is not between {low:g} and {high:g}"
            )
        return value

    @cached_property
    def _decimal_mark(self) -> str:
        """The mark of the first number that leaves no doubt, else the delimiter's usual partner."""
        columns = [at for at, name in enumerate(self.table.header) if name != "name"]
        for row in self.table.rows:
            for cell in (row[at] for at in columns):
                mark = _mark_in(cell)
                if mark and _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell):
                    return mark
        return "," if self.table.delimiter == ";" else "."

    def _convert(
        self, name: str, convert: Callable[[str], _Value], default: _Value | None
    ) -> list[_Value]:
        """Convert a column. With a default, the column may be missing and its cells empty."""
        if default is not None and name not in self.table.header:
            return [default] * len(self.table.rows)
        values = []
        for row, cell in enumerate(self.table.column(name)):
            if not cell and default is None:
                raise InputError(f"{self.table.place(row)}: the column {name!r} is empty")
            try:
                values.append(default if not cell and default is not None else convert(cell))
            except CellError as error:
                raise InputError(
                    f"{self.table.place(row)}, column {name!r}: {quoted(cell)} {error}"
                ) from None
        return values


def _mark_in(cell: str) -> str:
    return "." if "." in cell else "," if "," in cell else ""


def _answer(cell: str) -> bool:
    if cell.lower() not in _ANSWERS:
        raise CellError("is not yes or no (true, false, 1 and 0 also serve)")
    return _ANSWERS[cell.lower()]
