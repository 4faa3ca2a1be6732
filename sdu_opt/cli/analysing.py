"""The commands that take several solves: gap, compare, validate, tradeoff and study."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument

import sdu_opt
from sdu_opt.cli.inputs import takes_instances
from sdu_opt.cli.options import (
    AsJson,
    EachTimeLimit,
    Gain,
    Method,
    Methods,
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
    k_named,
    listed,
    method_named,
    steering,
)
from sdu_opt.cli.output import answer_each

if TYPE_CHECKING:
    from sdu_opt.model.instance import Instance


@takes_instances
def gap(
    instances: "list[Instance]",
    seed: int,
    steps: Annotated[
        bool, asking("--steps", help="Also measure each call of ASSIGN, in as much time again.")
    ] = False,
    model: Model = "saa",
    time_limit: TimeLimit = 60,
    target_gap: TargetGap = None,
    target_expense_gap: TargetExpenseGap = None,
    gain: Gain = None,
    threads: Threads = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Measure how far the paper's SDU algorithm is from the optimum.

    \b
    Example:
      sdu-opt gap city.json --time-limit 30
    """
    options = given(model=model, time_limit=time_limit, seed=seed, threads=threads, gain=gain)
    targets = given(target_gap=target_gap, target_expense_gap=target_expense_gap)
    answer_each(
        instances,
        lambda one, progress: sdu_opt.measure_gap(one, progress=progress, **options, **targets),
        as_json,
        out,
        verbose,
        (lambda instance: sdu_opt.measure_assign(instance, **options)) if steps else None,
    )


@takes_instances
def compare(
    instances: "list[Instance]",
    seed: int,
    methods: Methods = None,
    model: Model = "saa",
    time_limit: EachTimeLimit = 60,
    threads: Threads = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Run every method, and show each one's gap to the best bound.

    \b
    Example:
      sdu-opt compare city.json --methods sdu,search,mine:nearest
    """
    options = given(methods=listed("--methods", methods, method_named))
    options |= given(model=model, time_limit=time_limit, seed=seed, threads=threads)
    answer_each(instances, lambda one, _: sdu_opt.compare(one, **options), as_json, out, verbose)


@takes_instances
def validate(
    instances: "list[Instance]",
    seed: int,
    methods: Methods = None,
    holdout: Annotated[
        float, asking(metavar="SHARE", help="Of the days, from the end, to score on.")
    ] = 0.35,
    periods_per_day: Annotated[
        int | None, asking(metavar="N", help="Where the periods are not times.")
    ] = None,
    uncertainty: Annotated[
        bool,
        asking(
            "--uncertainty", help="Also value uncertainty, and bound the gap to the true optimum."
        ),
    ] = False,
    model: Model = "saa",
    time_limit: EachTimeLimit = 60,
    threads: Threads = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Plan on the earlier days, and score each method on the later ones.

    \b
    Example:
      sdu-opt validate --cells cells.csv --workload traffic.csv -k 4 --grid 4
    """
    options = given(methods=listed("--methods", methods, method_named), holdout=holdout)
    options |= given(periods_per_day=periods_per_day, uncertainty=uncertainty)
    options |= given(model=model, time_limit=time_limit, seed=seed, threads=threads)
    answer_each(instances, lambda one, _: sdu_opt.validate(one, **options), as_json, out, verbose)


@takes_instances
def tradeoff(
    instances: "list[Instance]",
    seed: int,
    lambdas: Annotated[
        str | None, asking(metavar="LIST", help="The weights to try.  [default: seven, 0 to 0.99]")
    ] = None,
    ks: Annotated[
        str | None, asking(metavar="LIST", help="Numbers of sites to try, or any.  [default: k]")
    ] = None,
    overflow_costs: Annotated[
        str | None, asking(metavar="LIST", help="Prices of overflow to try, in place of --lambdas.")
    ] = None,
    method: Method = "search",
    model: Model = "saa",
    time_limit: EachTimeLimit = 10,
    threads: Threads = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Sweep lambda and k: workload served at the edge against cost.

    \b
    Example:
      sdu-opt tradeoff city.json --lambdas 0.2,0.5,0.8 --ks 3,4,5
    """
    options: dict[str, Any] = given(lambdas=listed("--lambdas", lambdas, float))
    options |= given(overflow_costs=listed("--overflow-costs", overflow_costs, float))
    options |= given(ks=listed("--ks", ks, k_named), method=method_named(method))
    options |= given(model=model, time_limit=time_limit, seed=seed, threads=threads)
    answer_each(instances, lambda one, _: sdu_opt.tradeoff(one, **options), as_json, out, verbose)


def study(
    definition: Annotated[str, Argument(metavar="FILE.toml", help="The study's definition.")],
    out: Annotated[str, delivering(metavar="DIR", help="For the database, summaries and report.")],
    workers: Annotated[int, steering(metavar="N", help="Local processes to use.")] = 1,
    scheduler: Annotated[
        str | None, steering(metavar="ADDRESS", help="A Dask scheduler to use instead.")
    ] = None,
    retry_failed: Annotated[
        bool, steering("--retry-failed", help="Run again what failed before.")
    ] = False,
    save_instances: Annotated[
        bool, delivering("--save-instances", help="Also write every instance, plan and log.")
    ] = False,
) -> None:
    """Compare methods on many instances. Run it again to resume.

    \b
    Example:
      sdu-opt study exact/quick.toml --out out/quick --workers 2
    """
    from sdu_opt.report import live, table
    from sdu_opt.report.study.tables import study_tables

    options = given(workers=workers, scheduler=scheduler, retry_failed=retry_failed)
    options |= given(save_instances=save_instances)
    with live.counting() as progress:
        done = sdu_opt.run_study(definition, out, progress=progress, **options)
    table.show(study_tables(done))
    logging.getLogger("sdu_opt").info(
        f"ran {done.executed:,} of {done.planned:,} runs now; wrote {Path(out, 'report.html')}"
    )
    if len(done.rows) < done.planned:
        raise typer.Exit(130)
