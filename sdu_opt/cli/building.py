"""The commands that make instance files: ``build`` and ``generate``."""

import logging
from typing import TYPE_CHECKING, Annotated

from typer import Option

from sdu_opt.cli.inputs import takes_instances
from sdu_opt.cli.options import k_named
from sdu_opt.model.errors import InputError

if TYPE_CHECKING:
    from sdu_opt.model.instance import Instance

Output = Annotated[
    str, Option("-o", "--output", metavar="FILE", help="The file to write: .json or .npz.")
]


@takes_instances
def build(instances: "list[Instance]", output: Output) -> None:
    """Turn tables into an instance file, or change an instance file.

    \b
    Example:
      sdu-opt build --cells cells.csv --workload traffic.csv -k 4 --grid 4 -o city.npz
    """
    if len(instances) > 1:
        raise InputError(f"build writes one instance, but the input holds {len(instances)}")
    _write(instances[0], output)


def generate(
    output: Output,
    cells: Annotated[int | None, Option(metavar="N", help="How many cells.  [default: 30]")] = None,
    positions: Annotated[
        str | None, Option(metavar="FILE", help="Use these cells instead: a table or a map.")
    ] = None,
    concentration: Annotated[
        float, Option(metavar="0..1", help="How strongly busy cells gather at the centre.")
    ] = 0.0,
    sites: Annotated[
        int | None, Option(metavar="M", help="How many candidate sites.  [default: 8]")
    ] = None,
    grid: Annotated[
        int | None, Option(metavar="SIDE", help="Put the sites on a SIDE x SIDE grid instead.")
    ] = None,
    square_grid: Annotated[
        bool, Option("--square-grid", help="Make the grid's regions square, as the paper's are.")
    ] = False,
    k: Annotated[str, Option("-k", metavar="K|any", help="How many sites to open.")] = "3",
    scenarios: Annotated[int, Option(metavar="T", help="How many hours of workload.")] = 24,
    kappa: Annotated[float, Option(metavar="X", help="Capacity: 1 to X fair shares.")] = 1.3,
    gamma: Annotated[float, Option(metavar="X", help="Capacity: relative noise.")] = 0.1,
    lambda_: Annotated[
        float, Option("--lambda", metavar="0..1", help="Weight of computing against communication.")
    ] = 0.5,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same city.")] = 0,
) -> None:
    """Write a synthetic city of any size as an instance file.

    \b
    Example:
      sdu-opt generate --cells 200 --grid 6 -k 5 --scenarios 48 -o city.json
      sdu-opt generate --positions cells.csv --concentration 0.7 --grid 4 -o mine.json
    """
    from sdu_opt.inputs import synthetic

    city = synthetic.generate(
        cells,
        sites,
        k_named(k),
        scenarios,
        positions=positions,
        concentration=concentration,
        grid=grid,
        square_grid=square_grid,
        kappa=kappa,
        gamma=gamma,
        lambda_=lambda_,
        seed=seed,
    )
    _write(city, output)


def _write(instance: "Instance", output: str) -> None:
    from sdu_opt.inputs.files import write

    write(instance, output)
    logging.getLogger("sdu_opt").info(
        "wrote {}: {:,} cells, {:,} sites, {:,} scenarios".format(output, *instance.shape)
    )
