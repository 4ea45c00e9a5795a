"""What the commands print. Nothing is read as markup, so users' names stay text."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from mcs_gym.files.text import printable
from mcs_gym.report.findings import Findings, Listing

if TYPE_CHECKING:
    from mcs_gym.runs.runner import Runner


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 250  # A log has no edge to wrap at.
    return console


def say(text: str = "", style: str = "") -> None:
    _console().print(Text(printable(text, keep="\n"), style), soft_wrap=True)


def aside(text: str) -> None:
    """A line beside the results, on standard error."""
    _console(stderr=True).print(Text(printable(text, keep="\n")), soft_wrap=True)


def show(listing: Listing) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column in listing.columns:
        table.add_column(Text(printable(column)), overflow="fold")
    for row in listing.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    say(f"\n{listing.title}", "bold")
    _console().print(table)
    if listing.note:
        say(listing.note, "dim")


def conclude(findings: Findings, folder: Path) -> None:
    """A run's tables, its verdict, and where its files are."""
    say(findings.title, "bold")
    for listing in findings.listings:
        show(listing)
    say(f"\n{findings.verdict}", "bold")
    for note in findings.notes:
        say(note)
    say(f"Plot: {', '.join(str(folder / name) for name in findings.pictures)}")
    say(f"Report: {folder / 'report.html'}")


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int | None], None]]:
    """Yield a function of (done, total) that moves a bar on standard error."""
    columns = TextColumn(label, markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    console = _console(stderr=True)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def running(label: str, jobs: int | None = None, ray: str | None = None) -> Iterator["Runner"]:
    """Yield a runner with a progress bar."""
    from mcs_gym.runs.runner import Runner

    with progress(label) as advance:
        yield Runner(jobs, ray, advance)
