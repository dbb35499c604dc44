"""A list of stabilizers as text: XZZXI, +XZZX_, -xzzxi or X0*Z1*Z2*X3, one a line."""

import re
from itertools import islice

from factorbp.qec.stabilizer.pauli import parse_paulis

from .stored_matrix import StoredMatrix, check_entries, check_text_rows
from .text_numbers import MAX_TITLE_LINES, content_lines, note_heading, quoted

_PAULI_LINE = re.compile(r"""[\s,;"'+-]*[IXYZ_][IXYZ_\d\s*,;"'+-]*""", re.IGNORECASE)
_BIT_LINE = re.compile(r'[\d\s,;".e|+-]+|[\s,;"]*(true|false).*', re.IGNORECASE)
# One foreign letter is more likely a slip in an operator than a title.
_TITLE = re.compile(r"[^\W\d_IXYZ].*[^\W\d_IXYZ]", re.IGNORECASE)
_WHOLE_OPERATOR = re.compile(r"[+-]?([IXYZ_]{2,}|.*\*.*)", re.IGNORECASE)


def looks_like_pauli_list(text: str, name: str) -> bool:
    """By a vote, since a header row such as x0,x1,z0,z1 looks like Paulis too."""
    lines = [line[:200] for _, line in islice(content_lines(text, name), MAX_TITLE_LINES + 1)]
    return sum(bool(_PAULI_LINE.fullmatch(line)) - bool(_BIT_LINE.fullmatch(line)) for line in lines) > 0


def parse_pauli_list(text: str, name: str) -> StoredMatrix:
    check_text_rows(text.count("\n"), name)
    operators: list[str] = []
    places: dict[str, str] = {}
    headings: list[tuple[int, str]] = []
    entries = 0
    for number, line in content_lines(text, name):
        if not operators and _TITLE.search(line[:200]):
            headings.append((number, line))
            continue
        entries += sum(map(line.count, "XYZxyz"))
        check_entries(entries, name)
        check_text_rows(len(operators) + sum(map(line.count, ",;\t")), name)
        for operator in _operators(line, f"{name}, line {number}"):
            places[f"row {len(operators)}"] = f"line {number}"
            operators.append(operator)
    try:
        checks = parse_paulis(operators)
    except ValueError as error:
        message = re.sub(r"row \d+", lambda row: places.get(row[0], row[0]), str(error))
        raise ValueError(f"{name}{',' if message.startswith('line') else ':'} {message}") from None
    for number, line in headings:
        if any(len(run) == checks.shape[1] > 2 for run in re.findall("[IXYZ_]+", line)):
            raise ValueError(
                f"{name}, line {number}: {quoted(line)} could be a title or an operator; "
                "start a title with #, and write an operator alone"
            )
        note_heading(name, number, line)
    return StoredMatrix(name, checks, paulis=True)


def _operators(line: str, place: str) -> list[str]:
    """The operators of a line, whose cells are either whole operators or the factors of one."""
    cells = [cell.strip() for cell in re.split(r"[,;\t]", re.sub("[\"']", "", line)) if cell.strip()]
    operators = cells if all(map(_WHOLE_OPERATOR.fullmatch, cells)) else [" ".join(cells)]
    for operator in operators:
        if re.search(r"[IXYZ_]{2} +[IXYZ_]{2}", operator, re.IGNORECASE):
            raise ValueError(
                f"{place}: groups of letters between spaces could be one operator or several; "
                "write each operator on its own line, without spaces"
            )
    return operators
