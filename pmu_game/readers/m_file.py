"""MATPOWER cases as MATLAB source."""

import re
from pathlib import Path

import numpy as np

from pmu_game.grid import Grid
from pmu_game.readers.matpower import grid_from_case


def read_m(path: Path, text: str) -> Grid:
    text = re.sub(r"%.*", "", text)
    case = {
        name: np.loadtxt(body.replace(";", "\n").splitlines(), ndmin=2)
        for name, body in re.findall(r"mpc\.(bus|gen|branch|dcline) = \[([^\]]*)\]", text)
    }
    case["baseMVA"] = np.array([[float(re.findall(r"baseMVA = ([\d.]+)", text)[0])]])
    return grid_from_case(path, case, lambda name, row: f"{path}, row {row + 1} of {name}")
