"""Our versions of the paper's Fig. 3 and Fig. 4."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pmu_game.plots.style import COLOURS, styled
from pmu_game.replication import Replication

ATTACK_LOOKS = {
    "4 and 7": (COLOURS["attacker"], "s"),
    "7": (COLOURS["observed"], "^"),
    "4": (COLOURS["redundant"], "o"),
    "none": (COLOURS["baseline"], "x"),
}
BAR_LOOKS = {
    "baseline": ("baseline", "#CCCCCC", ":"),
    "baseline_attacked": ("baseline, attacked", COLOURS["attacker"], "--"),
    "game": ("game, attacked", COLOURS["operator"], "-"),
}


@styled
def fig3(replication: Replication) -> Figure:
    """Draw log φ_D against the stage of injection, with a close-up of the rise."""
    table = replication.fig3
    figure, (level, rise) = plt.subplots(1, 2, figsize=(6.4, 3.9))
    for name, (colour, marker) in ATTACK_LOOKS.items():
        level.plot(table[name], color=colour, marker=marker, label=name)
        rise.plot(table[name] - table[name].iloc[0], color=colour, marker=marker)
    level.set(ylabel=r"$\log\phi_D$ under attack")
    rise.set(ylabel="rise since stage 1")
    for axes in (level, rise):
        axes.set_xlabel("stage of injection, $k$")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.legend(title="PMUs attacked directly", loc="outside upper center", ncols=4)
    return figure


@styled
def fig4(replication: Replication) -> Figure:
    """Draw the PMU bill in each scenario as three bars, with their means as lines."""
    table = replication.fig4
    figure, axes = plt.subplots(figsize=(7, 3.9))
    for offset, (name, (words, colour, dashes)) in enumerate(BAR_LOOKS.items(), start=-1):
        axes.bar(table.index + 0.28 * offset, table[name], 0.28, color=colour, label=words)
        mean = table[name].mean()
        axes.axhline(mean, color=COLOURS["ink"], linestyle=dashes, linewidth=0.9)
        axes.annotate(f" {mean:.2f}", (1, mean), xycoords=("axes fraction", "data"), va="center")
    axes.set(xlabel="scenario of line availability", ylabel="expected bill (PMUs)")
    axes.set_xlim(0.3, len(table) + 0.7)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=3)
    return figure
