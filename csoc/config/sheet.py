"""A table of points, as spreadsheets and scripts save one. What is ambiguous is refused."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from csoc import limits
from csoc.config import reader
from csoc.errors import InputError
from csoc.experiments.points import Numbered, key_of
from csoc.physics.checks import brief

SEPARATORS = ("\t", ";", ",", "|", " ")
TITLE_LINES = 30  # that may stand above the header

_NOTES = re.compile("(note|remark|comment)s?", re.IGNORECASE)  # a column that is for people
_WITH_COMMA = re.compile(r"[+−-]?\d*,\d+([eE][+-]?\d+)?( ?[^\W\d]+)?")
_GROUPED = re.compile(r"[+−-]?[1-9]\d{0,2}([.,])\d{3}( ?[^\W\d]+)?")  # 1,500 or 1.500
_WITH_POINT = re.compile(r"[+−-]?\d*\.\d+.*")


def _lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.POINTS_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path.absolute()}: {error.strerror}") from None
    if len(data) > limits.POINTS_BYTES:
        raise InputError(f"{path} is larger than {limits.POINTS_BYTES:,} bytes")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive: save the sheet as CSV")
    if "\ufffd" in (text := reader.decode(data)):
        text = data.decode("cp1252", errors="replace")
    lines = re.split(r"\r*\n|\r", text.replace("\xa0", " "))
    if len(lines) > 2 * limits.CELLS:
        raise InputError(f"{path} has over {limits.CELLS:,} rows")
    return lines


def _cells(line: str, separator: str) -> list[str]:
    """Without the empty ones at its end."""
    line = line.strip() if separator == " " else line
    [cells] = csv.reader([line], delimiter=separator, skipinitialspace=separator != "\t")
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(path: Path, lines: Sequence[str], keys: Sequence[str]) -> tuple[int, str, list[str]]:
    """Its line, its separator and its names. It is the line that is most nearly all keys."""
    best, found = (0.0, 0), (0, "", list[str]())
    for number, line in enumerate(lines[:TITLE_LINES]):
        for separator in SEPARATORS:
            names = _cells(line.lstrip("# "), separator)
            known = sum(key_of(name, keys) is not None for name in names)
            if known and (score := (known / len([*filter(None, names)]), known)) > best:
                best, found = score, (number, separator, names)
    if not found[2]:
        raise InputError(f"{path} has no header that names a key, of {', '.join(keys)}")
    return found


def _with_decimal_points(rows: Sequence[Numbered], separator: str) -> None:
    """1,500 and 1.500 count as decimals only if the file shows that this is its decimal mark."""
    texts = [text for row in rows for text in row.values() if text and not _GROUPED.fullmatch(text)]
    has_commas, has_points = (any(map(p.fullmatch, texts)) for p in (_WITH_COMMA, _WITH_POINT))
    for row in rows:
        for name, text in row.items():
            if grouped := _GROUPED.fullmatch(text or ""):
                usual = not has_commas and (has_points or separator != ";")
                if not (usual if grouped[1] == "." else has_commas and not has_points):
                    raise InputError(
                        f"{row.place}: {name} = {brief(text)} may be a decimal or have a thousands "
                        "separator. Write it without one, or with more or fewer decimals"
                    )
            if _WITH_COMMA.fullmatch(text or ""):
                row[name] = text.replace(",", ".")


def read(path: Path, keys: Sequence[str]) -> list[Numbered]:
    """Its rows as text by the header's names, with None for an empty cell."""
    lines, rows = _lines(path), []
    try:
        first, separator, names = _header(path, lines, keys)
        for number, line in enumerate(lines[first + 1 :], first + 2):
            cells = [] if line.lstrip().startswith("#") else _cells(line, separator)
            if cells:
                rows.append(row := _row(f"{path}, row {number}", names, cells))
                for name in [n for n in row if _NOTES.fullmatch(n) and not key_of(n, keys)]:
                    del row[name]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from None
    if not rows:
        raise InputError(f"{path} has no row below its header")
    _with_decimal_points(rows, separator)
    return rows


def _row(place: str, names: Sequence[str], cells: Sequence[str]) -> Numbered:
    if len(cells) > len(names):
        raise InputError(
            f"{place}: it has {len(cells)} values, and the header {len(names)}. Quote a value that "
            "holds the separator, as a decimal comma may"
        )
    row = Numbered()
    row.place = place
    for column, (name, text) in enumerate(zip(names, [*cells, *[""] * len(names)], strict=False)):
        is_row_number = column == 0 and text.isdigit()  # as pandas and R write it
        if name in row or not (name or not text or is_row_number):
            what = f"{name} is there twice" if name else f"column {column + 1} has no name"
            raise InputError(f"{place}: {what} in the header")
        if name:
            row[name] = text or None
    return row
