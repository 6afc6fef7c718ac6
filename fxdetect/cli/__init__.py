"""The command line. A command's module is imported only when it is run, so that `--help` answers at once."""

import os
import signal
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from fxdetect._version import __version__
from fxdetect.cli.help import HelpPage
from fxdetect.cli.patterns import expanded
from fxdetect.cli.terminal import complain, messages_shown
from fxdetect.errors import CheckError, InputError, flags_named

_COMMANDS = {
    "demo": "Build a detector from a synthetic recording.",
    "build": "Train, size, generate, verify and report.",
    "train": "Train a model in floating point.",
    "size": "Choose every word length, and prove that none overflows.",
    "program": "Fit a patient's model, or a change, to programmable hardware.",
    "generate": "Write a design as C or as Verilog.",
    "verify": "Compare firmware, Verilog, or a log of either, with the golden model.",
    "vectors": "Export a stimulus and its expected values for a test bench.",
    "detect": "Find events with a model or a design.",
    "evaluate": "Judge a model or a design against labelled events.",
    "score": "Score one list of events against another.",
    "info": "Describe a recording, an events file, a model or a design.",
    "label": "Mark events in a window.",
    "download": "Fetch a study from iEEG.org.",
}
_INTERRUPTED, _INTERNAL_ERROR = 130, 70


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 1 if a check failed, and 2 for bad input."""
    if arguments is None:
        # Being told to end is like Ctrl-C: nothing half-written stays behind.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        words = list(expanded(sys.argv[1:] if arguments is None else arguments))
        app = _app(words)
        with messages_shown(), flags_named(_flags_of(app, words[0] if words else "")):
            return int(app(words, exit_on_error=False, print_error=False) or 0)
    except CheckError as error:
        return complain(str(error), 1)
    except (InputError, CycloptsError) as error:
        return complain(str(error), 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return complain(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except MemoryError:
        return complain("there is not enough memory; give fewer recordings, or --span or --channels", 2)
    except KeyboardInterrupt:
        return complain("interrupted", _INTERRUPTED)
    except Exception as error:
        if os.environ.get("FXDETECT_DEBUG"):
            raise
        return complain(f"a bug in fxdetect: {error!r}; FXDETECT_DEBUG=1 shows where", _INTERNAL_ERROR)


def _flags_of(app: App, command: str) -> frozenset[str]:
    arguments = app[command].assemble_argument_collection() if command in _COMMANDS else ()
    return frozenset(name for argument in arguments for name in argument.names)


def _app(words: Sequence[str] = ()) -> App:
    page = HelpPage(words)
    app = App(
        name="fxdetect",
        help="From a recording to a trained detector, proven word lengths and verified integer C.",
        version=__version__,
        help_format="plaintext",
        help_formatter=page,
        help_epilogue=page.epilogue,
        default_parameter=Parameter(negative=(), show_default=False),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for order, (name, summary) in enumerate(_COMMANDS.items()):
        app.command(f"fxdetect.cli.{name}:run", name=name, help=summary, sort_key=order)
    return app
