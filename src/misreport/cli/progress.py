"""Progress on standard error: a live bar on a terminal, plain lines anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn
from rich.text import Text

from misreport.cli.output import complain
from misreport.experiments.runner import Watcher
from misreport.results import text
from misreport.results.findings import Finding
from misreport.results.plain import printable
from misreport.results.verdict import Verdict

_LINE_SECONDS = 10.0


class Lines(Watcher):
    def __init__(self) -> None:
        self.total, self.violations = 1, 0
        self.folder: Path | None = None
        self._started = self._shown = time.monotonic()
        self._head_start = 0.0

    def begin(self, total: int, folder: Path | None) -> None:
        self.total, self.folder = total, folder

    def status(self, done: float, evaluations: int) -> str:
        now = time.monotonic()
        parts = [f"{int(done):,} of {self.total:,}" if self.total > 1 else f"{done:.0%}"]
        parts.append(f"{evaluations:,} evaluations")
        if self.total > 1:
            parts.append(f"{self.violations:,} refuted")
        if done > self._head_start:
            left = (now - self._started) * (self.total - done) / (done - self._head_start)
            parts.append(f"about {timedelta(seconds=round(left))} left")
        return " · ".join(parts)

    def progress(self, done: float, evaluations: int, fresh: bool) -> None:
        now = time.monotonic()
        if not fresh:  # Start-up, and work read from the journal, say nothing of the pace.
            self._started, self._head_start = now, done
        if now > self._shown + self.pause:
            self._shown = now
            self.show(done, evaluations)

    pause = _LINE_SECONDS

    def show(self, done: float, evaluations: int) -> None:
        self.line(self.status(done, evaluations) if evaluations else _STARTING)

    def line(self, message: str) -> None:
        complain(message)

    def violation(self, verdict: Verdict) -> None:
        self.violations += 1
        if self.total > 1:
            self.line(printable(f"refuted: {text.headline(verdict)}: {verdict.summary()}"))

    def finished(self, finding: Finding) -> None:
        if finding.verdict == "inconclusive":
            name = finding.problem.subject.mechanism
            self.line(printable(f"inconclusive: {name}: {finding.summary()}"))


_STARTING = "starting (the first run after installing also compiles, for about half a minute)"


class Bar(Lines):
    pause = 0.1

    def __init__(self) -> None:
        super().__init__()
        columns = SpinnerColumn(), BarColumn(24), TextColumn("{task.description}", markup=False)
        self.bar = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._task = self.bar.add_task(_STARTING, total=None)

    def show(self, done: float, evaluations: int) -> None:
        if evaluations:
            status = self.status(done, evaluations)
            self.bar.update(self._task, total=self.total, completed=done, description=status)

    def line(self, message: str) -> None:
        self.bar.console.print(Text(message), soft_wrap=True)


@contextmanager
def watching() -> Iterator[Lines]:
    """Also turns Ctrl-C into a word on how to continue."""
    watcher = Bar() if sys.stderr.isatty() else Lines()
    try:
        if isinstance(watcher, Bar):
            with watcher.bar:
                yield watcher
        else:
            yield watcher
    except KeyboardInterrupt:
        saved = f" To continue, run the same command with --out {watcher.folder}"
        complain("Interrupted." + saved * bool(watcher.folder))
        raise typer.Exit(130) from None
