"""The way in: tell what a source is, and hand it to its reader."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from pmu_game.bundled import DATA, GRID_NAMES
from pmu_game.errors import InputError
from pmu_game.grid import Grid
from pmu_game.readers.cdf import read_cdf
from pmu_game.readers.csv_grid import TABLE_NAMES, read_csv_grid
from pmu_game.readers.files import as_path, decode, read_bytes
from pmu_game.readers.m_file import read_m
from pmu_game.readers.mat_file import read_mat
from pmu_game.readers.pandapower_json import read_pandapower_json
from pmu_game.readers.pandapower_net import is_net, read_net
from pmu_game.readers.raw.reader import read_raw

_TEXT_READERS = {".m": read_m, ".raw": read_raw, ".cdf": read_cdf, ".json": read_pandapower_json}
_SIGNS = (
    (r"(?i)\n[ \t]*BUS DATA FOLLOWS", ".cdf"),
    (r"\A\s*\{", ".json"),
    (r"(?m)^function\b|\.baseMVA *=", ".m"),
    (r"(?i)\A@!|END OF BUS DATA|\A *0[ ,]+[\d.]+[ ,]+3\d[ ,]", ".raw"),
)
_SNIFFED_CHARACTERS = 20_000


def load_grid(source: object, *, zero_injection: str | Iterable[int] = "auto") -> Grid:
    """Load a bundled grid, a case file, a folder of CSV tables or a pandapower net.

    Equipment out of service is dropped, buses joined without impedance are merged, and each
    three-winding transformer gets a star point. ``Grid.notes`` says what was done.

    Args:
        source: A bundled name (``paper9``, ``ieee9``, ``ieee14``, ``ieee24``, ``ieee30``,
            ``ieee39``, ``ieee57``, ``ieee118``, ``ieee300``); the path of a MATPOWER ``.m`` or
            ``.mat``, PSS/E ``.raw``, IEEE CDF or pandapower ``.json`` file; the path of a folder
            with ``buses.csv`` and ``branches.csv``; a pandapower net; or a ``Grid``. A bundled
            name wins over a folder of that name: write ``./ieee14`` for the folder.
        zero_injection: ``"auto"`` for the buses where the source has no load, generator or other
            injection; ``"none"``; or the ids of exactly the buses that have zero injection.

    Returns:
        The network in service, with the source's own bus ids.

    Raises:
        InputError: The source cannot be read. The message names the file, the line and the cause.

    Examples:
        >>> grid = load_grid("ieee14")
        >>> grid
        Grid('ieee14': 14 buses, 20 branches, 1 with zero injection)
        >>> grid.zero_injection
        (7,)
        >>> load_grid("paper9", zero_injection=[8, 9]).zero_injection
        (8, 9)
    """
    if isinstance(zero_injection, str):
        zero_injection = zero_injection.lower()
        if zero_injection not in ("auto", "none"):
            raise InputError(
                f'zero injection: give "auto", "none" or a list of bus ids, not {zero_injection!r}'
            )
    # Overflow and the like leave values that are not finite, and those are refused by name.
    with np.errstate(all="ignore"):
        grid = _read(source)
    if isinstance(zero_injection, str):
        return grid if zero_injection == "auto" else grid.with_zero_injection(())
    return grid.with_zero_injection(zero_injection)


def _read(source: object) -> Grid:
    if isinstance(source, Grid):
        return source
    if is_net(source):
        return read_net(source, str(getattr(source, "name", "") or "net"), "the pandapower net")
    if isinstance(source, str) and source.lower() in GRID_NAMES:
        return replace(read_csv_grid(DATA / source.lower()), name=source.lower())
    path = as_path(source, "a bundled name, a path, a pandapower net or a Grid")
    if not os.path.exists(path):
        raise InputError(
            f"{path}: there is no such file or folder, and no bundled grid of that name "
            f"({', '.join(GRID_NAMES)})"
        )
    if path.is_dir():
        return read_csv_grid(path)
    if path.name.lower() in TABLE_NAMES:
        return read_csv_grid(path.parent)
    return _read_case_file(path)


def _read_case_file(path: Path) -> Grid:
    """Trust a suffix that names a format. Otherwise, as with .txt, look at the content."""
    content, suffix = read_bytes(path), path.suffix.lower()
    if suffix == ".mat" or content.startswith(b"MATLAB "):
        return read_mat(path, content)
    text = decode(content, path)
    if suffix in _TEXT_READERS:
        return _TEXT_READERS[suffix](path, text)
    for sign, known_suffix in _SIGNS:
        if re.search(sign, text[:_SNIFFED_CHARACTERS]):
            return _TEXT_READERS[known_suffix](path, text)
    raise InputError(
        f"{path}: the format is not recognised. A grid is a MATPOWER .m or .mat file, a PSS/E "
        ".raw file, an IEEE CDF file, a pandapower .json file, or a folder with two tables "
        "named buses.csv and branches.csv"
    )
