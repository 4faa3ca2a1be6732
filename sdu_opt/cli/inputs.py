"""The INPUT that every command shares: instance files, or tables."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdu_opt.model.errors import InputError, located

if TYPE_CHECKING:
    from sdu_opt.model.instance import Instance


def _option(name: str, kind: Any, metavar: str | None, text: str) -> inspect.Parameter:
    """An option that is None when it is not given, so that a given one is never ignored."""
    option = typer.Option(_flag(name), metavar=metavar, help=text, show_default=False)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def _flag(name: str) -> str:
    return "-k" if name == "k" else "--" + name.rstrip("_").replace("_", "-")


_FILES = inspect.Parameter(
    "files",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        list[str] | None,
        typer.Argument(
            metavar="INPUT",
            help="Instance files (.json, .npz, OR-Library .txt). For tables, use --cells instead.",
            show_default=False,
        ),
    ],
)
_FOR_ANY_INPUT = (
    _option("k", int, "K", "How many sites to open."),
    _option("lambda_", float, "0..1", "Weight of computing against communication.  [default: 0.5]"),
    _option("scenarios", int, "T", "Use a seeded sample of T periods.  [default: all]"),
    _option("require", list[str], "IDS", "Sites that must be open, separated by commas."),
    _option("forbid", list[str], "IDS", "Sites that must stay closed, separated by commas."),
    _option("seed", int, "N", "Seed of everything random.  [default: 0]"),
)
_FOR_TABLES = (
    _option("cells", str, "FILE", "Cells and their positions: a table, or GeoJSON."),
    _option("workload", str, "FILE", "Workload of each cell over time: a long or wide table."),
    _option("sites", str, "FILE", "Candidate sites.  [default: one at each cell]"),
    _option("grid", int, "SIDE", "Put candidate sites on a SIDE x SIDE grid instead."),
    _option("capacity", str, "FILE", "Capacity of each site.  [default: generated]"),
    _option("kappa", float, "X", "Generated capacity: 1 to X fair shares.  [default: 1.3]"),
    _option("gamma", float, "X", "Generated capacity: relative noise.  [default: 0.1]"),
    _option("cost", str, "FILE", "Cost of each cell at each site.  [default: distance]"),
    _option("network", str, "FILE", "Backhaul network (GraphML, GML, edge list) that sets cost."),
    _option("edge_cost", str, "NAME", "A link's cost: an edge attribute, length, or hops."),
    _option("keep_idle", bool, None, "Keep cells that the workload does not mention."),
    _option("value", str, "COLUMN", "The column that holds the workload."),
    _option("columns", list[str], "ROLE=NAME", "Name another column, as in time=Stunde."),
    _option("repeats", str, "RULE", "Repeated workload rows: sum, mean or last.  [default: sum]"),
    _option("encoding", str, "NAME", "Code page of files that are not Unicode, such as gbk."),
    _option("decimal", str, "MARK", "The decimal mark, . or , where a file leaves it open."),
    _option("date_order", str, "ORDER", "dmy, mdy or ymd, where a file leaves it open."),
    _option("timezone", str, "ZONE", "The zone of local times, such as Europe/Rome."),
)


def takes_instances(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's ``instances`` parameter with INPUT and the table flags.

    All input is read before the command runs. A ``seed`` parameter receives ``--seed``.
    """
    parameters = inspect.signature(command).parameters
    own = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        if name not in ("instances", "seed")
    ]
    shared = (*_FOR_ANY_INPUT, *_FOR_TABLES)

    @functools.wraps(command)
    def with_input(files: list[str] | None, **arguments: Any) -> None:
        options = {option.name: arguments.pop(option.name) for option in shared}
        given = {name: value for name, value in options.items() if value is not None}
        if "seed" in parameters:
            arguments["seed"] = given.get("seed", 0)
        command(instances=_load(files or [], given), **arguments)

    signature = inspect.Signature([_FILES, *own, *shared])
    with_input.__signature__ = signature  # type: ignore[attr-defined]
    with_input.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
    return with_input


def _load(files: list[str], given: dict[str, Any]) -> "list[Instance]":
    table_flags = [_flag(option.name) for option in _FOR_TABLES if option.name in given]
    if files and table_flags:
        raise InputError(
            f"{table_flags[0]} is for tables, and cannot be used with the instance file {files[0]}"
        )
    if files:
        return [instance for file in files for instance in _read(file, given)]
    if not table_flags:
        raise InputError("give an instance file, or tables: --cells FILE --workload FILE -k K")
    from sdu_opt.inputs.building import build

    if "columns" in given:
        given["columns"] = _roles(given["columns"])
    return [build(**given)]


def _read(file: str, changes: dict[str, Any]) -> "list[Instance]":
    from sdu_opt.inputs import files
    from sdu_opt.inputs.overrides import overridden

    suffix = Path(file).suffix.lower()
    if suffix in (".csv", ".tsv", ".xlsx", ".parquet", ".gz", ".geojson", ".graphml", ".gml"):
        raise InputError(
            f"{file}: is not an instance file; give it as --cells, --workload or --network"
        )
    instances = files.read_all(file, changes.get("k"))
    with located(file):
        return [overridden(instance, **changes) for instance in instances]


def _roles(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--columns takes ROLE=NAME, such as time=Stunde, not {pair!r}")
    return dict(pair.split("=", 1) for pair in pairs)
