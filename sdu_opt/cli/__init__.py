"""The command line: argument parsing only. Heavy imports wait until a command runs."""

import gc
import logging
import os
import sys
import threading
from collections.abc import Callable

import typer

from sdu_opt import __version__
from sdu_opt.analysis.notices import each_notice_once
from sdu_opt.cli import analysing, building, checking, solving
from sdu_opt.cli.commands import GroupedCommand, GroupedRoot
from sdu_opt.cli.flags import flag
from sdu_opt.model.errors import InfeasibleError, InputError, printable
from sdu_opt.model.spelling import as_keyword, spelled

_GROUPS: dict[str, list[Callable[..., None]]] = {
    "Plan a network": [solving.solve, solving.size, solving.evaluate, analysing.tradeoff],
    "Measure methods": [analysing.gap, analysing.compare, analysing.validate, analysing.study],
    "Check answers and methods": [checking.verify, checking.worst, checking.corpus],
    "Write files": [building.build, building.generate, solving.export],
}
_COMMANDS = {command.__name__: command for group in _GROUPS.values() for command in group}
# These print an instance's notes under their answer.
_ANSWERING = ("solve", "size", "evaluate", "tradeoff", "gap", "compare", "validate")


def _dispatch(arguments: list[str]) -> None:
    """Keeps ``--help`` quick: Typer takes long over every option that it declares or parses."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
    if arguments and arguments[0] in _COMMANDS:  # alone, without the options of the root
        app.command(cls=GroupedCommand, context_settings=settings)(_COMMANDS[arguments[0]])
        app(arguments[1:], prog_name=f"sdu-opt {arguments[0]}")
    else:  # commands are only listed, unless one is named later, as in `sdu-opt -- solve`
        app.callback(cls=GroupedRoot, context_settings=settings, no_args_is_help=True)(_root)
        for title, group in _GROUPS.items():
            for command in group:
                name, text = command.__name__, command.__doc__
                declare = app.command(name, cls=GroupedCommand, help=text, rich_help_panel=title)
                declare(command if name in arguments else lambda: None)
        app(arguments, prog_name="sdu-opt")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sdu-opt {__version__}")
        raise typer.Exit


def _root(
    _: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Place edge servers under uncertainty, and prove how good the plan is.

    \b
    Example:
      sdu-opt generate --cells 40 -o city.json
      sdu-opt gap city.json
    """


def _in_a_study(name: str, value: object) -> str:
    """The other arguments of a study are keys of its definition, which are Python's keywords."""
    return (flag if name == "retry_failed" else as_keyword)(name, value)


class _Notices(logging.Handler):
    """Looks up standard error for each notice, because a live display swaps it."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__()
        answers = bool(arguments) and arguments[0] in _ANSWERING
        self._notes_follow = answers and "--json" not in arguments

    def emit(self, record: logging.LogRecord) -> None:
        if self._notes_follow and getattr(record, "is_note", False):
            return
        print(*map(printable, record.getMessage().split("\n")), sep="\n", file=sys.stderr)


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    log, notices = logging.getLogger("sdu_opt"), _Notices(arguments)
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        with each_notice_once(), spelled(_in_a_study if arguments[:1] == ["study"] else flag):
            _dispatch(arguments)
    except InputError as error:
        log.error("error: %s", error)
        return 3 if isinstance(error, InfeasibleError) else 2
    except MemoryError:
        log.error("error: this does not fit in memory; try fewer --scenarios or fewer sites")
        return 2
    except KeyboardInterrupt:
        return 130
    except SystemExit as done:
        return int(done.code or 0)
    finally:
        log.removeHandler(notices)
    return 0


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # any id prints in any locale
    status = run(sys.argv[1:])
    gc.freeze()  # or Python would spend a tenth of a second collecting modules on its way out
    if any(thread.name == "sdu-opt solver" for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(status)  # a solver that overran its limit is not waited for
    sys.exit(status)
