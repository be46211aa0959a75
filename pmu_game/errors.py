"""The errors that the library raises on purpose, and the wording that its messages share."""

from collections.abc import Iterable


class PmuGameError(ValueError):
    """Base of every error that the library raises on purpose."""


class InputError(PmuGameError):
    """A file, a bus id or a setting is wrong. The command exits with status 2."""


class InfeasibleError(PmuGameError):
    """The input is sound but the answer is no. The command exits with status 1.

    Attributes:
        buses: The ids of the buses that cannot be served, where they are the cause.
    """

    def __init__(self, message: str, buses: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.buses = tuple(int(bus) for bus in buses)


class UnobservableError(InfeasibleError):
    """A placement leaves some buses unobserved; ``buses`` lists them."""


def brief_list(items: Iterable[object], most: int = 20) -> str:
    """Join items with commas, cutting a long list short so that a message stays readable."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return (", ".join(words[:most]) + rest) or "none"


def counted(count: int, singular: str) -> str:
    plural = singular + ("es" if singular.endswith(("s", "ch")) else "s")
    return f"{count:,} {singular if count == 1 else plural}"
