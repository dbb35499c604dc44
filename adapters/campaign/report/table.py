"""A campaign's totals as a table for people."""

from collections.abc import Sequence

import sinter
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..tasks.names import experiment_name
from .rates import rate_of

_NAME_COLUMNS = ("circuit", "code", "decoder")
_UNLIMITED_WIDTH = 10_000  # a number cut short to fit the terminal would be a wrong number


def print_table(totals: Sequence[sinter.TaskStats]) -> None:
    with_discards = any(total.discards for total in totals)
    rows = [_cells(total, with_discards) for total in totals]
    table = Table(box=None, pad_edge=False)
    for heading in rows[0]:
        table.add_column(Text(heading), justify="left" if heading in _NAME_COLUMNS else "right")
    for row in rows:
        table.add_row(*map(Text, row.values()))
    Console(width=_UNLIMITED_WIDTH).print(table)


def _cells(total: sinter.TaskStats, with_discards: bool) -> dict[str, str]:
    metadata, kept = total.json_metadata, total.shots - total.discards
    is_code = "circuit" not in metadata
    cells = {
        "code" if is_code else "circuit": experiment_name(metadata),
        "p": str(metadata.get("p", "-")),
        "decoder": total.decoder,
        "shots": str(total.shots),
    }
    if with_discards:
        cells["discards"] = str(total.discards)
    cells["errors"] = str(total.errors)
    cells["failure rate (95% interval)"] = _rate(total.errors, kept)
    if is_code:
        cells["success"] = str(kept - total.errors)
        for kind in ("detected", "undetected"):
            count = total.custom_counts[kind]
            cells[f"{kind} (95% interval)"] = f"{count} {_interval(count, kept)}"
    cells["us/shot"] = f"{1e6 * total.seconds / total.shots:.1f}" if total.shots else "-"
    return cells


def _rate(hits: int, shots: int) -> str:
    return f"{hits / shots:.2e} {_interval(hits, shots)}" if shots else "-"


def _interval(hits: int, shots: int) -> str:
    if not shots:
        return ""
    rate = rate_of(hits, shots)
    return f"({rate.low:.1e}, {rate.high:.1e})"
