"""What the commands share: reading quantities, and printing."""

from collections.abc import Iterable, Mapping

from ..measurement.errors import InputError
from ..measurement.units import quantity


def quantity_of(text: str, kind: str, flag: str) -> float:
    try:
        return quantity(text, kind)
    except ValueError as error:
        raise InputError(f"{flag}: {error}.") from None


def say(lines: Iterable[str]) -> None:
    for line in lines:
        print(line)


def print_scores(columns: Mapping[str, dict[str, float | None]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from ..validation import metrics

    table = Table("", *(Column(Text(name), justify="right", no_wrap=True) for name in columns), box=box.SIMPLE_HEAD)
    for label, cells in metrics.table(columns).items():
        table.add_row(label, *cells)
    Console(width=max(Console().width, 34 + sum(max(len(name), 8) + 3 for name in columns))).print(table)
