"""The commands about one plan: ``solve``, ``size``, ``evaluate`` and ``export``."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import sdu_opt
from sdu_opt.cli.inputs import takes_instances
from sdu_opt.cli.options import (
    AsJson,
    Gain,
    Method,
    Model,
    Out,
    TargetExpenseGap,
    TargetGap,
    Threads,
    TimeLimit,
    Verbose,
    asking,
    delivering,
    given,
    method_named,
    steering,
)
from sdu_opt.cli.output import answer_each
from sdu_opt.model.errors import InputError, located

if TYPE_CHECKING:
    from sdu_opt.model.instance import Instance

log = logging.getLogger("sdu_opt")


@takes_instances
def solve(
    instances: "list[Instance]",
    seed: int,
    method: Method = "search",
    model: Model = "saa",
    time_limit: TimeLimit = None,
    work_limit: Annotated[
        float | None,
        steering(metavar="UNITS", help="A second or two each; the same plan on any machine load."),
    ] = None,
    target_gap: TargetGap = None,
    target_expense_gap: TargetExpenseGap = None,
    start: Annotated[
        str | None, steering(metavar="FILE", help="A result.json or assignment.csv to improve on.")
    ] = None,
    gain: Gain = None,
    strategy: Annotated[
        str | None, steering(metavar="NAME", help="For exact: auto, branch, milp or textbook.")
    ] = None,
    solver: Annotated[
        str | None,
        steering(metavar="NAME", help="For exact: a solver that PuLP finds, such as scip."),
    ] = None,
    threads: Threads = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
    out: Out = None,
    certificate: Annotated[
        str | None, delivering(metavar="FILE", help="For exact: write a proof that verify checks.")
    ] = None,
) -> None:
    """Choose sites, assign cells, and prove how good the plan is.

    \b
    Example:
      sdu-opt solve --cells cells.csv --workload traffic.csv -k 4 --grid 4 --out plan
    """
    options = given(target_gap=target_gap, gain=gain, strategy=strategy, solver=solver)
    options |= given(target_expense_gap=target_expense_gap, work_limit=work_limit)
    options |= given(threads=threads, model=model, time_limit=time_limit, seed=seed)
    options |= given(certificate=certificate)
    if certificate is not None and len(instances) > 1:
        raise InputError(f"a certificate is for one instance, but the input holds {len(instances)}")
    if certificate and out and Path(certificate).resolve() == Path(out, "result.json").resolve():
        raise InputError(f"--out writes {certificate} too; give the certificate another name")

    def question(instance: "Instance", progress: Any) -> Any:
        before = None if start is None else _saved_plan(start, instance, model)
        chosen = method_named(method)
        result = sdu_opt.solve(instance, chosen, start=before, progress=progress, **options)
        if before:
            moved = sum(before.assignment[cell] != site for cell, site in result.assignment.items())
            log.info(
                f"{start} scores {before.objective:.7g}, has an expense of {before.expense:,.7g} "
                f"and serves {before.served_share:.2%} at the edge; {moved:,} cells change site"
            )
        return result

    answer_each(instances, question, as_json, out, verbose)


@takes_instances(needs_k=False)
def size(
    instances: "list[Instance]",
    seed: int,
    serve: Annotated[
        float | None,
        asking(
            metavar="SHARE",
            help="Of the workload, at the edge, as in 0.99. Without it, --opening-cost decides.",
        ),
    ] = None,
    model: Model = "saa",
    time_limit: Annotated[
        float | None,
        steering(metavar="SECONDS", help="For all the solves together.  [default: at most 60]"),
    ] = None,
    threads: Threads = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Find the fewest or the cheapest number of servers, and where.

    \b
    Example:
      sdu-opt size --cells cells.csv --workload traffic.csv --sites sites.csv --serve 0.99
    """
    options = given(serve=serve, model=model, time_limit=time_limit, seed=seed, threads=threads)
    answer_each(
        instances,
        lambda instance, progress: sdu_opt.size(instance, progress=progress, **options),
        as_json,
        out,
        verbose,
    )


@takes_instances
def evaluate(
    instances: "list[Instance]",
    deployment: Annotated[
        str, asking(metavar="FILE", help="The result.json or assignment.csv to score.")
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
    answer_each(instances, lambda one, _: _saved_plan(deployment, one, model), as_json, out)


@takes_instances
def export(
    instances: "list[Instance]",
    output: Annotated[
        str, delivering("-o", "--output", metavar="FILE", help="Ends in .lp or .mps.")
    ],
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
    log.info("wrote %s", output)


def _saved_plan(path: str, instance: "Instance", model: str) -> "sdu_opt.Result":
    """The plan in a file, scored on this instance."""
    from sdu_opt.inputs.files import read_plan

    plan = read_plan(path, instance)
    by_lambda = instance.overflow_cost is None and not instance.no_overflow
    if by_lambda and getattr(plan, "lambda_", instance.lambda_) != instance.lambda_:
        log.warning(
            f"{path} was planned at lambda {plan.lambda_:g}, and is scored at {instance.lambda_:g}"
        )
    with located(path):
        return sdu_opt.evaluate(instance, plan, model)
