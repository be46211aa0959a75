"""Where the bundled tables live."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

# A wheel carries the tables inside the package; a checkout keeps them beside it.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"

GRID_NAMES = ("paper9", *(f"ieee{size}" for size in (9, 14, 24, 30, 39, 57, 118, 300)))
