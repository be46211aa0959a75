"""What every result object can do: describe itself as text, HTML, a table and JSON."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any

import pandas as pd

SHOWN_ROWS = 30


class Result(ABC):
    @abstractmethod
    def summary(self) -> str:
        """The answer in a few sentences."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The answer's details as a table."""

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with ``--json``."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
            if not name.startswith("_")
        }

    def _shown(self) -> pd.DataFrame:
        return self.to_frame()

    def __repr__(self) -> str:
        table = self._shown()
        if table.empty:
            return self.summary()
        text = table.head(SHOWN_ROWS).to_string(float_format=_rounded)
        return f"{self.summary()}\n\n{text}{self._more()}"

    def _repr_html_(self) -> str:
        table = self._shown()
        lines = escape(self.summary()).replace("\n", "<br>")
        body = "" if table.empty else table.head(SHOWN_ROWS).to_html(float_format=_rounded)
        return f"<p>{lines}</p>{body}{self._more()}"

    def _hidden_rows(self) -> int:
        return len(self._shown()) - SHOWN_ROWS

    def _more(self) -> str:
        hidden = self._hidden_rows()
        return f"\n... and {hidden:,} more rows" if hidden > 0 else ""


def _rounded(value: float) -> str:
    return f"{value:z.4f}"
