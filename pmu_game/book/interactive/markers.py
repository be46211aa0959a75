"""Matplotlib's markers as SVG paths about the origin."""

OUTLINES: dict[str, list[list[tuple[float, float]]]] = {
    "s": [[(-1, -1), (1, -1), (1, 1), (-1, 1)]],
    "D": [[(0, -1.25), (1.25, 0), (0, 1.25), (-1.25, 0)]],
    "^": [[(0, -1.45), (1.3, 0.9), (-1.3, 0.9)]],
    "x": [[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]],
}


def marker_path(marker: str, radius: float) -> str:
    if marker == "o":
        arc = f"A{radius} {radius} 0 0 0"
        return f"M{-radius} 0{arc} {radius} 0{arc} {-radius} 0Z"
    return "".join(
        "M" + "L".join(f"{x * radius:.1f} {y * radius:.1f}" for x, y in corners) + "Z"
        for corners in OUTLINES[marker]
    )
