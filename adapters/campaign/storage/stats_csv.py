"""Reads sinter's CSV, also as spreadsheets save it, naming the line of any fault."""

import csv
import json
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import sinter

from ...formats.files import Source, read_text, source_name
from ..tasks.shot_ranges import ID_PREFIX, refuse_repeated_shots

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_REQUIRED = [name for name in COLUMNS if name != "custom_counts"]


def read_rows(source: Source) -> Iterator[sinter.TaskStats]:
    """The rows of a file that a campaign may still be writing to, or was killed over."""
    text, name = read_text(source), source_name(source)
    whole, newline, last = text.rpartition("\n")
    if newline and is_torn(last, whole):
        warnings.warn(f"{name}: left out a torn last line", stacklevel=1)
        text = whole
    return parse_rows(text, name)


def is_torn(last_line: str, above: str) -> bool:
    """Whether a last line that lacks its newline is less than a row. `above` must hold the header."""
    try:
        _, delimiter, header = _find_header(above.split("\n"), "")
    except ValueError:
        return False
    try:
        cells = _split(last_line, delimiter)
        if not any(cells) or _names(cells) == header:
            return False
        row = _parse_row(header, cells)
    except (ValueError, csv.Error):
        return True
    # Cut just before its custom counts, one of our rows still parses.
    return "custom_counts" in header and row.strong_id.startswith(ID_PREFIX) and not row.custom_counts


def parse_rows(text: str, source: str) -> Iterator[sinter.TaskStats]:
    """Every row below the header. Title lines, blank rows and repeated headers are passed over."""
    lines = text.split("\n")
    first, delimiter, header = _find_header(lines, source)
    for number, line in enumerate(lines[first + 1 :], start=first + 2):
        try:
            cells = _split(line, delimiter)
            if any(cells) and _names(cells) != header:
                yield _parse_row(header, cells)
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{source}, line {number}: {error}; mend or delete that line") from None


def add_up(rows: Iterable[sinter.TaskStats]) -> dict[str, sinter.TaskStats]:
    """Each task's total by its strong id."""
    totals: dict[str, sinter.TaskStats] = {}
    for row in rows:
        if (known := totals.get(row.strong_id)) is None:
            totals[row.strong_id] = row
        elif (known.decoder, known.json_metadata) == (row.decoder, row.json_metadata):
            totals[row.strong_id] = known + row
        else:
            raise ValueError(
                f"the strong id {row.strong_id} names both {known.decoder} on {known.json_metadata} and "
                f"{row.decoder} on {row.json_metadata}; rows with one id must agree on both"
            )
    for total in totals.values():
        refuse_repeated_shots(total)
    return totals


def _split(line: str, delimiter: str) -> list[str]:
    # Custom counts of many observables can outgrow the csv module's limit, which is only ever raised.
    if len(line) > csv.field_size_limit():
        csv.field_size_limit(min(len(line), 2**31 - 1))
    reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
    return [cell.strip() for cell in next(reader, [])]


def _names(cells: list[str]) -> list[str]:
    return [cell.lstrip("\ufeff").strip().lower().replace(" ", "_") for cell in cells]


def _find_header(lines: list[str], source: str) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines):
        for delimiter in ",;\t|":
            try:
                names = _names(_split(line, delimiter))
            except csv.Error:
                continue
            if set(_REQUIRED) <= set(names):
                if repeated := [name for name in COLUMNS if names.count(name) > 1]:
                    raise ValueError(f"{source} has two columns named {repeated[0]}; remove one")
                return index, delimiter, names
            if len(names) >= len(_REQUIRED) and names[0].isdecimal():
                raise ValueError(f"{source}, line {index + 1}: a row above the header {','.join(COLUMNS)}")
    raise ValueError(f"{source} is not sinter's CSV: no line names the columns {', '.join(_REQUIRED)}")


def _parse_row(header: list[str], cells: list[str]) -> sinter.TaskStats:
    row = dict(zip(header, cells, strict=False))
    if any(cells[len(header) :]) or not all(name in row for name in _REQUIRED):
        raise ValueError(f"{len(cells)} cells where the header has {len(header)}")
    shots, errors, discards = (_count(row[name], name) for name in ("shots", "errors", "discards"))
    if errors + discards > shots:
        raise ValueError(f"{errors} errors and {discards} discards in only {shots} shots")
    if not row["strong_id"]:
        raise ValueError("strong_id is empty")
    custom_counts = _json(row.get("custom_counts") or "{}", "custom_counts")
    if not isinstance(custom_counts, dict) or any(type(count) is not int for count in custom_counts.values()):
        raise ValueError(f"custom_counts is {row['custom_counts']!r}, not a JSON object of whole numbers")
    return sinter.TaskStats(
        strong_id=row["strong_id"],
        decoder=row["decoder"],
        json_metadata=_json(row["json_metadata"], "json_metadata"),
        shots=shots,
        errors=errors,
        discards=discards,
        seconds=_seconds(row["seconds"]),
        custom_counts=Counter(custom_counts),
    )


def _count(cell: str, column: str) -> int:
    # 1.000 may be one or a thousand, and 1.23E+11 has lost its digits.
    digits = cell.removesuffix(".0").removesuffix(".00")
    if not digits.isdecimal():
        raise ValueError(f"{column} is {cell!r}, not a whole number in plain digits")
    return int(digits)


def _seconds(cell: str) -> float:
    try:
        seconds = float(cell)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise ValueError(f"seconds is {cell!r}, not a number of at least 0 with a decimal point")
    return seconds


def _json(cell: str, column: str) -> Any:
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        raise ValueError(f"{column} is {cell[:60]!r}, which is not JSON") from None
