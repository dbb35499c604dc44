"""The rows of a matrix as numpy, Python, MATLAB, Julia, Sage, Magma or Mathematica prints it.

Nothing is evaluated. Around the brackets only names and constructors that leave the matrix as it is are
allowed, so that a transpose or a reshape is refused and not dropped.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice

from .stored_matrix import check_text_rows
from .text_numbers import MAX_TITLE_LINES, content_lines, note_heading, quoted

Rows = list[tuple[int, str]]  # each row's line, and its entries with spaces and any bars between them

_LABEL = r"(?:Out\[\d+\]|[^\W\d][\w{}.]{0,40}|[^\W\d][\w -]{0,60}(?=:)|\d{1,9}(?=:))\s*(?::=|=|:|<-)"
_CONSTRUCTOR = (
    r"(?:\w{1,20}\.){0,3}(?:(?:as)?array|matrix|tensor|gf2?|sparse|(?:csr|csc|coo)_(?:array|matrix)|logical"
    r"|bool_?|u?int\d*|float\d*|double)\(|(?:MatrixForm|SparseArray)\["
)
_OPTION = (
    r"(?:dtype|shape|order|device|sparse)\s*=\s*(?:\([\d, ]*\)|[\w.'\":]+)|(?:GF\(2\)|ZZ|QQ)\s*,"
    r"|(?:Bool|U?Int\d*)(?=\[)|\(\*.{0,200}?\*\)|\[-[-+]*\]|\\$|(?:np|numpy)\.(?=True_|False_)|(?<=e)_"
)
_TOKEN = re.compile(
    rf"(?P<skipped>{_OPTION})|(?P<label>{_LABEL})|(?P<call>{_CONSTRUCTOR})|(?P<open>[\[({{])"
    r"|(?P<close>[\])}])|(?P<end>;)|(?P<omitted>\.\.\.|[…⋮⋯⋱]|<<)"
    r"|(?P<entries>(?:[-+\d,|\s]|\.(?!\.\.)|e(?=[-+\d])|true|false)++)|(?P<other>\w+|.)",
    re.IGNORECASE,
)
_START = re.compile(
    rf"\s*+(?:{_LABEL}\s*+)?(?:(?:{_OPTION}|{_CONSTRUCTOR}|[\[({{])\s*+)++(?:[-\d]|true|false|$)",
    re.IGNORECASE,
)
_CODE_PARAMETERS = re.compile(r"[\[(](?:[2-9]|\d\d+)(?:, ?\d+){1,2}[\])]++(?!,)([\s-]*[^\W\d])?")
_BRACKETED_BITS = re.compile(r"[\[({]\s*[01](?:[\s,|]++[01]){2}")
_PLAIN_ROW = re.compile(r'[\d\s,;".|+-]+')
_COLUMN_RANGE = re.compile(r"\s*Columns? (\d{1,9})(?: (?:through|and) \d+)?:?\s*")
_CLOSER = {"[": "]", "(": ")", "{": "}"}


def printed_rows(text: str, name: str, *, shifts: bool) -> Rows | None:
    """The rows, or None if the text is not of this kind. The entries are bits, or else `shifts`."""
    lines = content_lines(text, name)
    titles: Rows = []
    for number, line in islice(lines, MAX_TITLE_LINES + 1):
        if _PLAIN_ROW.fullmatch(line[:200]):
            break
        in_ranges = _COLUMN_RANGE.fullmatch(line)
        # [[7,1,3]] is no row of bits, but it could be one of shifts unless a word follows.
        parameters = _CODE_PARAMETERS.search(line[:200])
        names_a_code = parameters and (parameters[1] or not shifts)
        if in_ranges or (_START.match(line[:400]) and not names_a_code):
            body = chain([(number, line)], lines)
            rows = _joined_ranges(body, name) if in_ranges else _Brackets(name).read(body)
            for title in titles:
                if _BRACKETED_BITS.search(title[1][:400]):
                    raise ValueError(
                        f"{name}, line {title[0]}: {quoted(title[1])} could be a title or a row; "
                        "start a title with #, and write a row alone"
                    )
                note_heading(name, *title)
            return rows
        if not re.fullmatch(rf"\s*{_LABEL}\s*", line[:200]):
            titles.append((number, line))
    return None


def _joined_ranges(lines: Iterator[tuple[int, str]], name: str) -> Rows:
    """MATLAB and Octave show a wide matrix in pieces, each under a line such as "Columns 1 through 13"."""
    pieces: list[Rows] = []
    width = 0
    for number, line in lines:
        if heading := _COLUMN_RANGE.fullmatch(line):
            if int(heading[1]) != width + 1:
                raise ValueError(f"{name}, line {number}: expected column {width + 1}, got {quoted(line)}")
            pieces.append([])
        else:
            width += 0 if pieces[-1] else len(line.split())
            pieces[-1].append((number, line))
    if len({len(piece) for piece in pieces}) > 1 or not width:
        raise ValueError(f"{name}: each range of columns needs the same number of rows, at least one")
    return [(parts[0][0], " ".join(part for _, part in parts)) for parts in zip(*pieces, strict=True)]


class _Brackets:
    """Three layouts: a list of rows, [[1, 0], [0, 1]]; one row after another, [1 0] [0 1]; and [1 0; 0 1]."""

    def __init__(self, name: str) -> None:
        self._name, self._line = name, 0
        self._open: list[tuple[str, bool]] = []  # the closer awaited, and whether it ends a list or a call
        self._depth = self._outer_lists = self._row_line = 0
        self._row_depth: int | None = None
        self._entries: list[str] = []
        self._labels: list[str] = []
        self._rows: Rows = []

    def read(self, lines: Iterator[tuple[int, str]]) -> Rows:
        for self._line, line in lines:
            continued = False
            for token in _TOKEN.finditer(line := line.strip()):
                # In MATLAB three dots continue a line. numpy puts them within a row or on a line alone.
                continued = token[0] == "..." and self._depth == 1 and token.end() == len(line) > 3
                if not continued:
                    self._take(token.lastgroup, token[0])
            if self._depth == 1 and not continued and not line.endswith("\\"):
                self._end_row()
        if self._open:
            raise self._error(f"expected {self._open[-1][0]!r}, but the file ends")
        if not self._rows:
            raise self._error("the matrix has no entries")
        one_row_each = self._row_depth == 1 and len(self._rows) == self._outer_lists
        numbered = all(re.search(r"\d", label) for label in self._labels[1:])
        if self._outer_lists > 1 and not (one_row_each and numbered):
            raise ValueError(f"{self._name} holds several matrices; put each in a file of its own")
        return self._rows

    def _take(self, kind: str | None, token: str) -> None:
        if kind in ("open", "call"):
            self._begin(token, is_list=kind == "open")
        elif kind == "close":
            self._close(token)
        elif kind == "entries" and self._depth:
            self._add(token.replace(",", " "))
        elif kind == "end" and self._depth < 2:
            self._end_row()
        elif kind == "label" and not self._open:
            self._labels.append(token)
        elif kind == "omitted":
            raise self._error(
                f"{token!r} stands for entries that were left out when the matrix was printed; save all of "
                "it, for example with numpy.savetxt"
            )
        elif kind != "skipped" and token.replace(",", "").strip():
            raise self._error(f"expected only numbers within brackets, got {quoted(token)}")

    def _begin(self, token: str, *, is_list: bool) -> None:
        if (is_list and (self._depth == 2 or self._entries)) or len(self._open) > 10:
            raise self._error(f"expected a matrix, with two dimensions, but {token!r} opens another")
        self._open.append((_CLOSER[token[-1]], is_list))
        self._outer_lists += is_list and not self._depth
        self._depth += is_list

    def _close(self, token: str) -> None:
        closer, is_list = self._open.pop() if self._open else ("", False)
        if token != closer:
            raise self._error(f"{token!r} closes no bracket")
        if is_list:
            if self._depth == 2 and not self._entries:
                raise self._error("a row has no entries")
            self._end_row()
            self._depth -= 1

    def _add(self, entries: str) -> None:
        if entries.strip():
            if self._row_depth not in (None, self._depth):
                raise self._error(f"{quoted(entries)} is not bracketed as the rows before it are")
            self._row_depth = self._depth
            self._row_line = self._row_line if self._entries else self._line
            self._entries.append(entries)

    def _end_row(self) -> None:
        if self._entries:
            self._rows.append((self._row_line, " ".join(self._entries)))
            self._entries = []
            check_text_rows(len(self._rows), self._name)

    def _error(self, message: str) -> ValueError:
        return ValueError(f"{self._name}, line {self._line}: {message}")
