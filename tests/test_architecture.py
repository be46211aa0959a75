import re
from pathlib import Path

import pmu_game

LAYERS = [
    "grid",
    "readers",
    "observability",
    "estimation",
    "placement",
    "threat",
    "second_level",
    "replication",
    "plots",
    "book",
    "cli",
]


def test_each_layer_imports_only_from_those_before_it():
    package = Path(pmu_game.__file__).parent
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        source = path.read_text("utf-8")
        imported = set(re.findall(r"from pmu_game\.(\w+)", source))
        if own in LAYERS:
            assert imported.isdisjoint(LAYERS[LAYERS.index(own) + 1 :]), path
        if own == "solvers":
            assert imported.isdisjoint(LAYERS), path
        assert own == "cli" or not re.search(r"^\s*print\(", source, re.M), path
