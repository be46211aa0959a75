"""`python -m pmu_game` is the same as `pmu-game`."""

import sys

from pmu_game.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
