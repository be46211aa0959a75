"""Tables as people type them and spreadsheets save them, split into a header and rows."""

import csv
import difflib
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pmu_game.errors import InputError, brief_list, counted
from pmu_game.readers.files import at_line, quoted, read_text
from pmu_game.readers.limits import MAX_TABLE_BYTES

_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_ROWS = 10
_COMMENT = re.compile(
    r"""[\s,;|]*["']?\s*#(?![A-Z/0]{3,}[!?]|N/A|#{3,}[,;\t]\d)"""
)  # but not Excel's #REF!
_EMPTY_ROW = re.compile(r'[\s,;|"]*')
_SEPARATOR_HINT = re.compile(r'"?sep=."?\s*', re.IGNORECASE)
_DATA_ROW = re.compile(r"""[\s,;|"]*[-+]?\d[\d.]*["\s]*(?:[,;|\t]["\s]*[^\s,;|"]| +[-+.\d]+\b)""")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


@dataclass(frozen=True)
class Table:
    """Trimmed cells under a lower-case header, with the line that each row came from."""

    path: Path
    delimiter: str
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]

    def place(self, row: int) -> str:
        return at_line(self.path, self.lines[row])

    def header_error(self, cause: str) -> InputError:
        return InputError(f"{at_line(self.path, self.header_line)}: {cause}")

    def column(self, name: str) -> list[str]:
        position = self.header.index(name)
        return [row[position] for row in self.rows]


def read_columns(path: Path, required: Sequence[str], optional: Sequence[str]) -> Table:
    """Read a table with named columns. A column that is not known is refused, never skipped."""
    known = [*required, *optional]
    table = read_table(
        path,
        header_score=lambda cells: len(set(cells).intersection(known)),
        expected=f"with the columns {', '.join(required)}",
    )
    for position, name in enumerate(table.header):
        if name not in known:
            raise table.header_error(_unknown_column(name, position, known))
        if table.header.index(name) != position:
            raise table.header_error(f"the column {name!r} appears twice")
    missing = [name for name in required if name not in table.header]
    if missing:
        raise table.header_error(f"the header lacks the column {brief_list(missing)}")
    return table


def read_table(path: Path, header_score: Callable[[list[str]], int], expected: str) -> Table:
    """Read a table whose header is the early row, and the delimiter, with the highest score."""
    lines = list(_filled_lines(read_text(path, MAX_TABLE_BYTES)))
    comments = [line for line in lines if _COMMENT.match(line[1])]
    lines = [line for line in lines if not _COMMENT.match(line[1])] if comments else lines
    start, delimiter = _find_header(path, lines, header_score, expected)
    header_line, header_text = lines[start]
    header = _header_cells(header_text, delimiter)
    rows = _rows(path, lines[start + 1 :], delimiter, header)
    # A sheet that does not start in column A is saved with empty columns.
    width = len(_without_padding(header))
    used = [at for at in range(width) if header[at] or any(row[at] for row in rows)]
    if len(used) < width:
        rows = [[row[at] for at in used] for row in rows]
    for number, text in comments if header[used[0]] == "name" else ():
        if number > header_line and text.count(delimiter) >= len(used) - 1:
            raise InputError(
                f"{at_line(path, number)}: this may be a comment, or a row whose name starts "
                "with #; move the column 'name' to the right"
            )
    numbers = [number for number, _ in lines[start + 1 :]]
    return Table(path, delimiter, [header[at] for at in used], header_line, rows, numbers)


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.translate(_INVISIBLE).split("\n"), start=1):
        if not (_EMPTY_ROW.fullmatch(line) or _SEPARATOR_HINT.fullmatch(line)):
            yield number, line


def _rows(
    path: Path, lines: list[tuple[int, str]], delimiter: str, header: list[str]
) -> list[list[str]]:
    rows = []
    for number, text in lines:
        try:
            rows.append(_split(text, delimiter))
        except csv.Error as error:
            raise InputError(f"{at_line(path, number)}: the row is malformed ({error})") from None
    width = len(_without_padding(header))
    # Empty cells past the header are padding, unless a decimal comma may have pushed them there.
    may_pad = delimiter != "," or all(len(row) == len(header) + 1 for row in rows)
    for (number, _), row in zip(lines, rows, strict=True):
        if len(row) < width or any(row[width:]) or (len(row) > len(header) and not may_pad):
            hint = "; a decimal comma needs semicolons between the cells"
            raise InputError(
                f"{at_line(path, number)}: the row has {counted(len(row), 'cell')} but the header "
                f"has {width}{hint if delimiter == ',' and len(row) > width else ''}"
            )
    return [row[:width] for row in rows]


def _find_header(
    path: Path, lines: list[tuple[int, str]], score: Callable[[list[str]], int], expected: str
) -> tuple[int, str]:
    best_score, best = 0, None
    for index, (_, text) in enumerate(lines[: _MOST_TITLE_ROWS + 1]):
        for delimiter in _DELIMITERS:
            found = score(_header_cells(text, delimiter))
            # A title may use a column's name as a word, so on a draw the later row wins.
            if found > best_score or (best and found == best_score and best[0] < index):
                best_score, best = found, (index, delimiter)
        is_certain = best is not None and best_score > 1 and best[1] != " "
        if is_certain or _DATA_ROW.match(text):  # numbers are never skipped as a title
            break
    if best is None:
        place = at_line(path, lines[0][0]) if lines else path
        raise InputError(f"{place}: expected a header row {expected}")
    return best


def _header_cells(text: str, delimiter: str) -> list[str]:
    try:
        return [
            re.sub(r"[\s_]+|(?<=[a-z])-", "_", cell.lower()) for cell in _split(text, delimiter)
        ]
    except csv.Error:
        return []


def _split(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        cells = text.split(None if delimiter == " " else delimiter)
    elif text.count('"') % 2:
        raise csv.Error("a quote is not closed")
    else:
        text = text.strip() if delimiter == " " else text
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _without_padding(cells: list[str]) -> list[str]:
    last = max((position for position, cell in enumerate(cells) if cell), default=-1)
    return cells[: last + 1]


def _unknown_column(name: str, position: int, known: Collection[str]) -> str:
    if not name:
        return f"column {position + 1} has values but no name; from pandas, save with index=False"
    close = difflib.get_close_matches(name[:40], known, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return f"the column {quoted(name)} is not known{hint}; the columns are {', '.join(known)}"
