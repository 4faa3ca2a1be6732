"""The INPUT that every command shares: instance files, or tables."""

import functools
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, overload

import typer

from sdu_opt.cli.flags import flag
from sdu_opt.cli.options import k_named
from sdu_opt.model.errors import InputError, located

if TYPE_CHECKING:
    from sdu_opt.model.instance import Instance


def _group(title: str, *options: tuple[str, Any, str | None, str]) -> list[inspect.Parameter]:
    """Options that are None when they are not given, so that a given one is never ignored."""
    return [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None,
                typer.Option(
                    flag(name),
                    metavar=metavar,
                    help=text,
                    show_default=False,
                    rich_help_panel=title,
                ),
            ],
        )
        for name, kind, metavar, text in options
    ]


def _files(last: str) -> inspect.Parameter:
    text = "Instance or benchmark files (.json, .npz, .tsp, .txt). For tables, use --cells."
    argument = typer.Argument(
        metavar="INPUT" + " FILE" * bool(last),
        help=f"{text} Then {last}." if last else text,
        show_default=False,
    )
    return inspect.Parameter(
        "files",
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[list[str] | None, argument],
    )


_PROBLEM = _group(
    "The problem",
    ("k", str, "K|any", "How many sites to open. With any, the opening costs decide."),
    ("format", str, "LAYOUT", "Of INPUT: orlib-cap, orlib-uncap, holmberg, diaz, tbed or ufllib."),
    ("require", list[str], "IDS", "Sites that must be open, separated by commas."),
    ("forbid", list[str], "IDS", "Sites that must stay closed, separated by commas."),
    ("scenarios", int, "T", "Use a seeded sample of T periods.  [default: all]"),
    ("seed", int, "N", "Seed of everything random.  [default: 0]"),
)
_TERMS = _group(
    "Prices and limits",
    ("lambda_", float, "0..1", "Weight of computing against communication.  [default: 0.5]"),
    ("overflow_cost", float, "PRICE", "The price of a unit of overflow, in place of --lambda."),
    ("no_overflow", bool, None, "Make capacity a hard limit, in every scenario."),
    ("max_cost", float, "X", "No cell may use a site that costs it more than X."),
    ("weights", str, "workload|COLUMN", "Weight each cell's cost by its workload, or a column."),
    ("opening_cost", str, "PRICE|COLUMN", "The price of opening a site, or a column of prices."),
    ("current", str, "PLAN", "Re-plan from this result.json or assignment.csv."),
    ("move_cost", float, "PRICE", "The price of moving a cell from its current site."),
    ("probability", str, "COLUMN", "The workload's column of scenario probabilities."),
)
_TABLES = _group(
    "Input tables",
    ("cells", str, "FILE", "Cells and their positions: a table, or a map."),
    ("workload", str, "FILE", "Workload of each cell over time: a long or wide table, or a log."),
    ("sites", str, "FILE", "Candidate sites.  [default: one at each cell]"),
    ("grid", int, "SIDE", "Put candidate sites on a SIDE x SIDE grid instead."),
    ("square_grid", bool, None, "Make the grid's regions square, as the paper's are."),
    ("capacity", str, "FILE|X", "A table, or one number for every site.  [default: generated]"),
    ("kappa", float, "X", "Generated capacity: 1 to X fair shares.  [default: 1.3]"),
    ("gamma", float, "X", "Generated capacity: relative noise.  [default: 0.1]"),
    ("cost", str, "FILE", "Cost of each cell at each site.  [default: distance]"),
    ("network", str, "FILE", "Backhaul network (GraphML, GML, SNDlib, edge list) for cost."),
    ("edge_cost", str, "NAME", "A link's cost: an edge attribute, length, or hops."),
    ("missing_cost", str, "unreachable", "Pairs without a cost or a path may not be used."),
    ("keep_idle", bool, None, "Keep cells that the workload does not mention."),
    ("drop_strays", bool, None, "Leave out cells and sites that lie far from all the others."),
)
_READING = _group(
    "Reading tables",
    ("value", str, "COLUMN", "The column that holds the workload. @3 is the third column."),
    ("columns", list[str], "[FILE.]ROLE=NAME", "Name another, as in time=@2 or cost.cell=to."),
    ("no_header", list[str], "FILE", "An input whose first row is data, such as workload."),
    ("period", str, "LENGTH", "Sum a log or a fine trace into periods such as 15min, 1h, 1d."),
    ("count", bool, None, "Count the workload's rows, in place of summing a column."),
    ("cumulative", bool, None, "The workload is running totals: take their differences."),
    ("id_pattern", str, "REGEX", "A workload's cell id is this pattern's first group."),
    ("repeats", str, "RULE", "Merge repeated rows of workload or cost: sum, mean or last."),
    ("crs", str, "SYSTEM", "The system of x and y where a file states none: EPSG:32632."),
    ("encoding", str, "NAME", "Code page of files that are not Unicode, such as gbk."),
    ("decimal", str, "MARK", "The decimal mark, . or , where a file leaves it open."),
    ("date_order", str, "ORDER", "dmy, mdy or ymd, where a file leaves it open."),
    ("timezone", str, "ZONE", "The zone of local times, such as Europe/Rome."),
)

Command = Callable[..., None]


@overload
def takes_instances(command: Command) -> Command: ...
@overload
def takes_instances(*, needs_k: bool = True, last: str = "") -> Callable[[Command], Command]: ...
def takes_instances(command: Command | None = None, *, needs_k: bool = True, last: str = "") -> Any:
    """Replace a command's ``instances`` parameter with INPUT and the table flags.

    All input is read before the command runs. A ``seed`` parameter receives ``--seed``. A command
    that chooses k itself has no ``needs_k``, and gets the least k that the site rules allow. If
    ``last`` says what it is, the last argument is no INPUT, and goes to the parameter ``file``.
    """
    if command is None:
        return functools.partial(takes_instances, needs_k=needs_k, last=last)
    parameters = inspect.signature(command).parameters
    own = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        if name not in ("instances", "seed", "file")
    ]
    shared = (*_PROBLEM, *_TERMS, *_TABLES, *_READING)

    @functools.wraps(command)
    def with_input(files: list[str] | None, **arguments: Any) -> None:
        options = {option.name: arguments.pop(option.name) for option in shared}
        given = {name: value for name, value in options.items() if value is not None}
        if "seed" in parameters:
            arguments["seed"] = given.get("seed", 0)
        files = list(files or [])
        if last:
            if len(files) < (1 if given.keys() & {"cells", "workload"} else 2):
                raise InputError(f"give the instance, and then {last}")
            arguments["file"] = files.pop()
        if certificate := arguments.get("certificate"):
            _check_not_among(certificate, [*files, *given.values()])
        command(instances=_load(files, _keywords(given), needs_k), **arguments)

    signature = inspect.Signature([_files(last), *own, *shared])
    with_input.__signature__ = signature  # type: ignore[attr-defined]
    with_input.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
    return with_input


def _check_not_among(output: str, inputs: list[Any]) -> None:
    if os.path.realpath(output) in [
        os.path.realpath(one) for one in inputs if isinstance(one, str)
    ]:
        raise InputError(f"{output} is an input, and would be overwritten; choose another name")


def _keywords(given: dict[str, Any]) -> dict[str, Any]:
    """The flags' texts as the values that Python callers give."""
    keywords = dict(given)
    if "columns" in given:
        keywords["columns"] = _roles(given["columns"])
    with suppress(KeyError, ValueError):  # a text that is no number names a column
        keywords["opening_cost"] = float(given["opening_cost"])
    if "k" in given:
        keywords["k"] = k_named(given["k"])
    return keywords


def _roles(pairs: list[str]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for pair in pairs:
        role, equals, name = pair.partition("=")
        if not equals:
            raise InputError(f"--columns takes ROLE=NAME, such as time=Stunde, not {pair!r}")
        if roles.setdefault(role, name) != name:
            raise InputError(
                f"--columns gives {role} twice, as {roles[role]!r} and {name!r}; say which input "
                "each is for with FILE.ROLE=NAME, such as cells.cell=NAME and cost.cell=NAME"
            )
    return roles


def _load(files: list[str], given: dict[str, Any], needs_k: bool) -> "list[Instance]":
    table_flags = [flag(option.name) for option in (*_TABLES, *_READING) if option.name in given]
    if files and table_flags:
        raise InputError(
            f"{table_flags[0]} is for tables, and cannot be used with the instance file {files[0]}"
        )
    if not files and not table_flags:
        raise InputError("give an instance file, or tables: --cells FILE --workload FILE -k K")
    chooses_k = not needs_k and "k" not in given
    if files:
        return [instance for file in files for instance in _read(file, given, chooses_k)]
    from sdu_opt.inputs.building.builder import build

    if "format" in given:
        raise InputError("--format is for benchmark files, and cannot be used with tables")
    if needs_k and "k" not in given:
        raise InputError("say how many sites to open with -k; -k any lets the opening costs decide")
    if not chooses_k:
        return [build(**given)]
    rules: dict[str, Any] = {
        name: given.pop(name) for name in ("require", "forbid") if name in given
    }
    return [_overridden(build(k=1, **given), rules, chooses_k)]


def _read(file: str, changes: dict[str, Any], chooses_k: bool) -> "list[Instance]":
    from sdu_opt.inputs import files
    from sdu_opt.inputs.outliers import notice_outlying_cost

    stored = files.read_all(file, changes.get("k"), 1 if chooses_k else None, changes.get("format"))
    others = {name: value for name, value in changes.items() if name not in ("k", "format")}
    with located(file):
        instances = [_overridden(instance, others, chooses_k) for instance in stored]
    for instance in instances:
        notice_outlying_cost(instance)
    return instances


def _overridden(instance: "Instance", changes: dict[str, Any], chooses_k: bool) -> "Instance":
    from sdu_opt.inputs.overrides import listed_sites, overridden

    if chooses_k and changes.keys() & {"require", "forbid"}:
        required = listed_sites(changes.get("require", instance.required), instance.sites)
        changes = changes | {"k": max(len(set(required)), 1)}
    return overridden(instance, **changes)
