"""Results go to stdout. Errors, warnings, notes and progress go to stderr."""

import importlib
import json
import logging
import math
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from fxdetect._util.progress import Advance, shown_on
from fxdetect._util.tables import Evaluation, Table
from fxdetect.errors import FxdetectWarning

_QUIET_S = 1.0  # work that ends sooner shows no progress
_LOG_EVERY_S = 5.0
_UNWRAPPED = 240  # columns, where the output is no terminal


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)


def complain(message: str, status: int) -> int:
    print(f"error: {printable(message.strip())}", file=sys.stderr)
    return status


def say(text: str) -> None:
    _print("\n".join(map(printable, text.split("\n"))))


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def show(result: Evaluation, as_json: bool, *, summary: bool = True) -> None:
    if as_json:
        print_json(result.to_dict())
        return
    for table in result.tables():
        _print_table(table)
    if summary:
        say(result.summary())


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(_finite(content), indent=2))


def _finite(value: Any) -> Any:
    """JSON has neither NaN nor NumPy's types."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_table(table: Table) -> None:
    from rich import box, console
    from rich import table as rich_table

    if not table.rows:
        return
    laid_out = rich_table.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(table.header)
    )
    for heading, *cells in zip(table.header, *table.rows, strict=True):
        numeric = all(not any(map(str.isalpha, cell)) for cell in cells)
        laid_out.add_column(printable(heading), justify="right" if numeric else "left", overflow="fold")
    for row in table.rows:
        laid_out.add_row(*map(printable, row))
    output = console.Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else _UNWRAPPED
    )
    with output.capture() as captured:
        output.print(printable(table.title), style="bold")
        output.print(laid_out)
    _print("\n".join(line.rstrip() for line in captured.get().split("\n")))


@contextmanager
def messages_shown() -> Iterator[None]:
    """Each warning and note appears once, on a line of its own."""
    told: set[str] = set()

    def tell(kind: str, message: object) -> None:
        if (line := f"{kind}: {printable(str(message))}") not in told:
            told.add(line)
            print(line, file=sys.stderr)

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell("note", record.getMessage())

    logger, notes = logging.getLogger("fxdetect"), Notes()
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", FxdetectWarning)
        warnings.showwarning = lambda message, *_, **__: tell("warning", message)
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.INFO)
        logger.addHandler(notes)
        stack.callback(logger.removeHandler, notes)
        stack.enter_context(shown_on(_Bars() if sys.stderr.isatty() else _Log()))
        yield


def quieten_dask() -> None:
    """It logs a traceback for each lost connection, where our error says it in one line."""
    with suppress(ImportError):
        importlib.import_module("distributed")  # which sets its logging up
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).disabled = True


class _Bars:
    """A bar for each piece of work that is under way."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bars: Any = None

    @contextmanager
    def __call__(self, label: str, total: float | None) -> Iterator[Advance]:
        with self._lock:
            self._bars = bars = self._bars or self._started()
            task = bars.add_task(printable(label), total=total, visible=total is None)
        started = time.monotonic()
        try:
            yield lambda amount: bars.update(
                task, advance=amount, visible=time.monotonic() - started > _QUIET_S / 4
            )
        finally:
            with self._lock:
                bars.remove_task(task)
                if not bars.tasks:
                    bars.stop()
                    self._bars = None

    @staticmethod
    def _started() -> Any:
        from rich import console, progress

        counted = progress.TaskProgressColumn(text_format_no_percentage="{task.completed:,.0f}")
        columns = (progress.TextColumn("{task.description}", markup=False), progress.BarColumn(), counted)
        bars = progress.Progress(
            *columns,
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bars.start()
        return bars


class _Log:
    """Where stderr is a file or a pipe: a line every few seconds."""

    def __init__(self) -> None:
        self._last = -math.inf

    @contextmanager
    def __call__(self, label: str, total: float | None) -> Iterator[Advance]:
        started, done = time.monotonic(), 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done, now = done + amount, time.monotonic()
            if now - started > _QUIET_S and now - self._last > _LOG_EVERY_S:
                self._last = now
                print(
                    f"{printable(label)}: {f'{done / total:.0%}' if total else f'{done:,.0f}'}",
                    file=sys.stderr,
                )

        yield advance
