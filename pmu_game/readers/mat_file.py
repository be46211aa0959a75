"""MATPOWER cases saved by MATLAB or Octave."""

import io
import struct
import zlib
from pathlib import Path

import numpy as np

from pmu_game.errors import InputError
from pmu_game.grid import Grid
from pmu_game.readers.foreign import foreign_code
from pmu_game.readers.limits import MAX_FILE_BYTES
from pmu_game.readers.matpower import find_case, grid_from_case

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(path: Path, content: bytes) -> Grid:
    from scipy.io import loadmat

    if content.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError(f"{path}: this kind of .mat file is not read; save it with the option -v7")
    with foreign_code(f"{path}: the file is damaged or is no MATLAB file"):
        _check_unpacked_size(path, content)
        saved = loadmat(io.BytesIO(content))
        variables = {name: _plain(value) for name, value in saved.items()}
    case = find_case(path, variables)
    return grid_from_case(path, case, lambda table, row: f"{path}, row {row + 1} of {table}")


def _plain(value: object) -> object:
    """SciPy gives a struct as a record array of one element; make it a dict."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        return {name: value[name].flat[0] for name in value.dtype.names}
    return value


def _check_unpacked_size(path: Path, content: bytes) -> None:
    """A small file can unpack to gigabytes, and SciPy sets no limit."""
    byte_order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    position, room = _HEADER_BYTES, MAX_FILE_BYTES
    while byte_order and position + 8 <= len(content):
        kind, length = struct.unpack_from(f"{byte_order}II", content, position)
        start, position = position + 8, position + 8 + length
        if position > len(content):
            raise InputError(f"{path}: the file is cut short")
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(content[start:position], room + 1))
            if room < 0:
                raise InputError(
                    f"{path}: the file unpacks to more than the limit of "
                    f"{MAX_FILE_BYTES // 2**20} MiB"
                )
