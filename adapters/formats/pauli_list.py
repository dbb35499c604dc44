"""A list of stabilizers as text: XZZXI, +XZZX_ or X0*Z1*Z2*X3, with or without labels and brackets."""

import re
from itertools import islice

from factorbp.qec.stabilizer.pauli import parse_paulis, plain_spelling

from .stored_matrix import StoredMatrix, check_entries, check_text_rows
from .text_numbers import MAX_TITLE_LINES, content_lines, note_heading, quoted

_PAULI_LINE = re.compile(r"""[\s,;"'+-]*+[IXYZ_][IXYZ_\d\s*,;"'+-]*+""", re.IGNORECASE)
_BIT_LINE = re.compile(r'[\d\s,;".e|+-]+|[\s,;"]*(true|false).*', re.IGNORECASE)
# One foreign letter is more likely a slip in an operator than a title.
_TITLE = re.compile(r"[^\W\d_IXYZ].*[^\W\d_IXYZ]", re.IGNORECASE)
_PAULI_LETTER = re.compile(r"[IXYZ]|_(?!\d)", re.IGNORECASE)

# "S1:", "g_1 =", "1." and "(1)" are labels wherever they stand.
_MARKED_LABEL = re.compile(r"[^:=]{1,60}(?::=|[:=])|\s*\(?\d{1,9}[.)]")
# "S1 XZZXI" is one only if every line has it, since S may be a slip for X.
_BARE_LABEL = re.compile(
    r"""[\s"']*+(?:[^\W\d_IXYZ]\w{0,40}|[XYZ]?\d{1,9}(?=[\s,;"']++[+-]?[IXYZ_]{2})"""
    r"""|\d{1,9}(?=[\s,;"']++[XYZ]\d))[\s,;"'|]++""",
    re.IGNORECASE,
)
_LOGICAL = re.compile(r"logical|bar|overline|[\u0304\u0305]|\b(?:L_?[XYZ]|[XYZ]_?L)[\d_]*\b", re.IGNORECASE)
_CONSTRUCTOR = re.compile(r"\b(?:\w{1,20}\.)?Pauli(?:String|List)?(?=\()")
_NEXT_LIST = re.compile(r"[\])}]\s*+[,;]?\s*+[\[({]")
_BRACKETS = str.maketrans("", "", "[](){}<>⟨⟩$")


def looks_like_pauli_list(text: str, name: str) -> bool:
    """By a vote, since a header row such as x0,x1,z0,z1 looks like Paulis too."""
    votes = 0
    for _, line in islice(content_lines(text, name), MAX_TITLE_LINES + 1):
        line = _plain(_split_label(line[:200], _MARKED_LABEL)[1])
        line = _split_label(line, _BARE_LABEL)[1]
        votes += bool(_PAULI_LINE.fullmatch(line)) - bool(_BIT_LINE.fullmatch(line))
    return votes > 0


def parse_pauli_list(text: str, name: str, first_qubit: int | None) -> StoredMatrix:
    check_text_rows(text.count("\n"), name)
    headings, lines = _without_labels(text, name)
    operators: list[str] = []
    places: dict[str, str] = {}
    for number, line in lines:
        check_text_rows(len(operators) + sum(map(line.count, ",;\t\n")), name)
        for operator in _operators(line, f"{name}, line {number}"):
            places[f"row {len(operators)}"] = f"line {number}"
            operators.append(operator)
    try:
        checks = parse_paulis(operators, first_qubit=first_qubit, source=name)
    except ValueError as error:
        message = re.sub(r"row \d+", lambda row: places.get(row[0], row[0]), str(error))
        raise ValueError(f"{name}{',' if message.startswith('line') else ':'} {message}") from None
    for number, line in headings:
        if any(len(run) == checks.shape[1] > 2 for run in re.findall("[IXYZ_]+", line)) or re.search(
            r"[XYZ]\d+[ *]?[XYZ]\d", line[:200]
        ):
            raise ValueError(
                f"{name}, line {number}: {quoted(line)} could be a title or an operator; "
                "start a title with #, and write an operator alone or after a label such as 'S1:'"
            )
        note_heading(name, number, line)
    return StoredMatrix(name, checks, paulis=True)


def _without_labels(text: str, name: str) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The title lines, and the lines of operators."""
    headings: list[tuple[int, str]] = []
    lines: list[tuple[int, str, str]] = []
    entries = 0
    for number, written in content_lines(text, name):
        label, line = _split_label(written, _MARKED_LABEL)
        line = _plain(line)
        if not line.strip(" ,;") or re.fullmatch(r"[\w ]+=\s*[\[({<]\s*", written[:200]):
            continue  # a bracket that opens or closes the list
        if not lines and _TITLE.search(_split_label(line, _BARE_LABEL)[1][:200]):
            headings.append((number, written))
            continue
        entries += sum(map(line.count, "XYZxyz"))
        check_entries(entries, name)
        lines.append((number, label, line))
    bare = [(number, *_split_label(line, _BARE_LABEL)) for number, label, line in lines if not label]
    if len(bare) == len(lines) and all(label for _, label, _ in bare):
        lines = bare
    for number, label, _ in lines:
        if _LOGICAL.search(_plain(label)):
            raise ValueError(
                f"{name}, line {number}: {quoted(label)} names a logical operator; list only the "
                "stabilizers, from which the logical operators are worked out"
            )
    if len(lines) > 1 and _is_title(*lines[0][1:], last_label=lines[-1][1]):
        number, label, line = lines.pop(0)
        headings.append((number, label + line))
    if headings and lines and re.search(r"\d", lines[0][1]):
        number, written = headings[-1]
        if re.sub(r"\d+", "0", written).startswith(re.sub(r"\d+", "0", lines[0][1])):
            raise ValueError(
                f"{name}, line {number}: expected a label and an operator, got {quoted(written)}"
            )
    return headings, [(number, line) for number, _, line in lines]


def _is_title(label: str, line: str, *, last_label: str) -> bool:
    """Whether a first line that ends in an operator is a title, such as "Rotated XZZX" or "Code: XZZX"."""
    if not label:
        return _TITLE.search(line[:200]) is not None
    named, last_named = (re.fullmatch(r"\D+:", each) for each in (label, last_label))
    return bool(named and not last_named) and "," not in line


def _split_label(line: str, pattern: re.Pattern[str]) -> tuple[str, str]:
    """The label and the rest, if the rest is an operator. Otherwise no label and the whole line."""
    if label := pattern.match(line):
        rest = _plain(line[label.end() : label.end() + 200]).strip()
        if len(rest) > 1 and _PAULI_LINE.fullmatch(rest):
            return label[0], line[label.end() :]
    return "", line


def _plain(line: str) -> str:
    """The line without brackets. A newline stands where one bracketed list ends and the next begins."""
    return plain_spelling(_NEXT_LIST.sub("\n", _CONSTRUCTOR.sub("", line)).translate(_BRACKETS))


def _operators(line: str, place: str) -> list[str]:
    """The operators of a line, whose cells are either whole operators or the factors of one."""
    operators: list[str] = []
    for group in re.split("[;\n]" if "," in line else "\n", re.sub("[\"']", "", line)):
        cells = [cell.strip() for cell in re.split(r"[,;\t]", group) if cell.strip()]
        whole = any(len(_PAULI_LETTER.findall(cell[:200])) > 1 for cell in cells)
        operators += cells if whole or not cells else [" ".join(cells)]
    for operator in operators:
        if re.search(r"[IXYZ_]{2} +[IXYZ_]{2}", operator, re.IGNORECASE):
            raise ValueError(
                f"{place}: groups of letters between spaces could be one operator or several; "
                "write each operator on its own line, without spaces"
            )
    return operators
