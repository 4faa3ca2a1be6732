"""The command line: argument parsing only. Heavy imports wait until a command runs."""

import logging
import os
import sys
import threading

import typer

from sdu_opt import __version__
from sdu_opt.cli import analysing, building, solving
from sdu_opt.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (
    solving.solve,
    analysing.gap,
    analysing.compare,
    solving.evaluate,
    analysing.validate,
    analysing.tradeoff,
    analysing.study,
    building.build,
    building.generate,
    solving.export,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sdu-opt {__version__}")
        raise typer.Exit


@app.callback()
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


class _Notices(logging.Handler):
    """Looks up standard error for each notice, because a live display swaps it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(_printable(record.getMessage()), file=sys.stderr)


def _printable(message: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)


def run(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    log, notices = logging.getLogger("sdu_opt"), _Notices()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="sdu-opt")
    except InputError as error:
        log.error("error: %s", error)
        return 2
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
    status = run()
    if any(thread.name == "sdu-opt solver" for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(status)  # a solver that overran its limit is not waited for
    sys.exit(status)
