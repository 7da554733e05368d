"""The tables that a study shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

from ._run import Run


@dataclass(frozen=True)
class Table:
    """Headings and rows of text, as they are printed. The runs hold the numbers themselves."""

    columns: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        lines = [self.columns, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines)]
        pads = [str.rjust if all(map(_is_number, column[1:])) else str.ljust
                for column in zip(*lines)]
        return "\n".join("  ".join(pad(cell, width) for pad, cell, width
                                   in zip(pads, line, widths)).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(row("td", cells) for cells in self.rows)
        return f"<table><thead>{row('th', self.columns)}</thead><tbody>{body}</tbody></table>"


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return cell in ("", "-")
    return True


def _table(runs: Sequence[Run], columns: list[tuple[str, str, Callable[[Run], object]]]) -> Table:
    """Each column has a heading, a format, and a value for a run. Empty ones are left out."""
    kept = [column for column in columns if any(column[2](run) is not None for run in runs)]
    return Table([heading for heading, _, _ in kept],
                 [["" if value(run) is None else format(value(run), style)
                   for _, style, value in kept] for run in runs])


def plain_table(runs: Sequence[Run]) -> Table:
    """For a summary that holds no table, since it is old or its study was stopped."""
    return _table(runs, [
        ("run", "", lambda run: run.name),
        ("seconds", ".3g", lambda run: run.seconds.get("total")),
        ("L2 error", ".2e", lambda run: run.errors.get("l2")),
        ("max error", ".2e", lambda run: run.errors.get("max")),
        ("L2 estimate", ".2e", lambda run: run.estimated_errors.get("l2")),
        ("L2 order", ".2f", lambda run: run.orders.get("l2")),
        ("gain", ".2f", lambda run: run.summary.get("gain")),
        ("status", "", lambda run: run.status)])


def quantity_table(runs: Sequence[Run]) -> Table:
    """The last values of Output/Quantities, for the runs that have them."""
    names = list(dict.fromkeys(name for run in runs for name in run.quantities))
    return Table(["run", *names],
                 [[run.name] + [f"{run.quantities[name]:.8g}" if name in run.quantities else ""
                                for name in names] for run in runs if run.quantities])
