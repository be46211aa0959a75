"""The most accurate placement for a number of PMUs. About 2 minutes."""

from measure import pmu_game, store

COUNTS = {"ieee118": (28, 30, 33, 36, 40, 50, 60, 80, 100), "ieee300": (68, 100, 150)}

rows = []
for grid, counts in COUNTS.items():
    for count in counts:
        run = pmu_game("place", grid, "--count", count)
        kept = {key: run.answer[key] for key in ("count", "log_phi_d", "lower_bound", "worst_std")}
        rows.append({"grid": grid, **kept, "seconds": run.seconds, "megabytes": run.megabytes})
store("accuracy", rows)
