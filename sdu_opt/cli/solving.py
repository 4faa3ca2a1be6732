"""The commands about one plan: ``solve``, ``evaluate`` and ``export``."""

import logging
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import sdu_opt
from sdu_opt.cli.inputs import takes_instances
from sdu_opt.cli.options import AsJson, Gain, Method, Model, Out, TimeLimit, given, method_named
from sdu_opt.cli.output import answer_each
from sdu_opt.errors import InputError, located

if TYPE_CHECKING:
    from sdu_opt.instance import Instance


@takes_instances
def solve(
    instances: "list[Instance]",
    seed: int,
    method: Method = "search",
    model: Model = "saa",
    time_limit: TimeLimit = None,
    target_gap: Annotated[
        float | None, Option(metavar="SHARE", help="Stop once proven this close, as in 0.005.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="FILE", help="A result.json or assignment.csv to improve on.")
    ] = None,
    gain: Gain = None,
    strategy: Annotated[
        str | None, Option(metavar="NAME", help="For exact: auto, branch, milp or textbook.")
    ] = None,
    solver: Annotated[
        str | None,
        Option(metavar="NAME", help="For exact: a solver that PuLP finds, such as scip."),
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="For exact: the solver's.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Choose the sites, assign the cells, and prove how good the plan is.

    \b
    Example:
      sdu-opt solve --cells cells.csv --workload traffic.csv -k 4 --grid 4 --out plan
    """
    options = given(target_gap=target_gap, gain=gain, strategy=strategy, solver=solver)
    options |= given(threads=threads, model=model, time_limit=time_limit, seed=seed)

    def question(instance: "Instance", progress: Any) -> Any:
        plan = None if start is None else _saved_plan(start, instance)
        return sdu_opt.solve(
            instance, method_named(method), start=plan, progress=progress, **options
        )

    answer_each(instances, question, as_json, out)


@takes_instances
def evaluate(
    instances: "list[Instance]",
    deployment: Annotated[
        str, Option(metavar="FILE", help="The result.json or assignment.csv to score.")
    ],
    model: Model = "saa",
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Score a saved deployment on other data.

    \b
    Example:
      sdu-opt evaluate next-month.json --deployment plan/result.json
    """

    def question(instance: "Instance", _: Any) -> Any:
        return sdu_opt.evaluate(instance, _saved_plan(deployment, instance), model)

    answer_each(instances, question, as_json, out)


@takes_instances
def export(
    instances: "list[Instance]",
    output: Annotated[str, Option("-o", "--output", metavar="FILE", help="Ends in .lp or .mps.")],
    model: Model = "saa",
) -> None:
    """Write the MILP for any solver to read.

    \b
    Example:
      sdu-opt export city.json -o city.lp
    """
    if len(instances) > 1:
        raise InputError(f"export writes one model, but the input holds {len(instances)}")
    sdu_opt.Milp(instances[0], model).write(output)
    logging.getLogger("sdu_opt").info("wrote %s", output)


def _saved_plan(path: str, instance: "Instance") -> Any:
    from sdu_opt.deployment import checked
    from sdu_opt.instances.files import read_plan

    plan = read_plan(path, instance)
    with located(path):
        checked(instance, plan)
    return plan
