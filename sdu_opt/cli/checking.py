"""The commands that check answers and methods: ``verify``, ``worst`` and ``corpus``."""

import contextlib
import json
import logging
import sys
import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sdu_opt
from sdu_opt.cli.inputs import takes_instances
from sdu_opt.cli.options import (
    Gain,
    Method,
    Model,
    asking,
    delivering,
    given,
    listed,
    method_named,
    steering,
)
from sdu_opt.model.errors import InputError, counted, printable

if TYPE_CHECKING:
    from sdu_opt.model.instance import Instance

log = logging.getLogger("sdu_opt")

FOUND_FAULT = 4  # the exit status when a claim or a method is shown to be wrong

AsJson = Annotated[bool, delivering("--json", help="Print one line of JSON.")]


@takes_instances(last="the certificate or the result to check")
def verify(
    instances: "list[Instance]",
    file: str,
    model: Annotated[
        str | None, asking(metavar="saa|mean", help="Reject a claim under the other model.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check a certificate, with none of the solver's code.

    Give the instance as solve had it, with any flags that change it. The exit status is 4 if a
    claim is false or not proven.

    \b
    Example:
      sdu-opt solve city.json --method exact --certificate proof.json
      sdu-opt verify city.json proof.json
    """
    if len(instances) > 1:
        raise InputError(f"verify takes one instance, but the input holds {len(instances)}")
    answer = sdu_opt.verify(instances[0], file, model)
    verdict = f"{'verified' if answer else 'rejected'}: {printable(answer.message)}"
    print(json.dumps(answer.to_dict()) if as_json else verdict)
    if not answer:
        log.info("if flags changed the instance for solve, verify needs the same flags")
        raise typer.Exit(FOUND_FAULT)


def worst(
    cells: Annotated[int, asking(metavar="N", help="The most cells.")] = 6,
    sites: Annotated[int, asking(metavar="M", help="How many candidate sites.")] = 4,
    k: Annotated[int, asking("-k", metavar="K", help="How many sites to open.")] = 2,
    scenarios: Annotated[int, asking(metavar="T", help="How many scenarios.")] = 1,
    lambda_: Annotated[
        float, asking("--lambda", metavar="0..1", help="Weight of computing against communication.")
    ] = 0.5,
    measure: Annotated[
        str, asking(metavar="NAME", help="gap, placement_loss or assignment_loss.")
    ] = "gap",
    method: Method = "sdu",
    gain: Gain = None,
    model: Model = "saa",
    time_limit: Annotated[
        float | None, steering(metavar="SECONDS", help="In all.  [default: 60, without --tries]")
    ] = None,
    tries: Annotated[
        int | None, steering(metavar="N", help="Search among so many instances; the seed repeats.")
    ] = None,
    run_time_limit: Annotated[
        float, steering(metavar="SECONDS", help="For each run of the method.")
    ] = 1.0,
    seed: Annotated[int, steering(metavar="N", help="Of the search, and of the method.")] = 0,
    output: Annotated[
        str | None,
        delivering("-o", "--output", metavar="FILE", help="The instance: .json or .npz."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find a small instance on which a method does worst.

    The exit status is 4 if the method crashed or gave an invalid plan, and the instance is then one
    on which it does.

    \b
    Example:
      sdu-opt worst --cells 6 --sites 4 -k 2 --scenarios 4 --time-limit 5 -o worst.json
    """
    from sdu_opt.inputs.files import check_instance_path
    from sdu_opt.report import live, table
    from sdu_opt.report.summaries.worst import worst_tables
    from sdu_opt.runtime.stopping import catching_interrupt, interrupted

    if output is not None:
        check_instance_path(output)
    options = given(cells=cells, sites=sites, k=k, scenarios=scenarios, lambda_=lambda_, seed=seed)
    options |= given(measure=measure, gain=gain, model=model, run_time_limit=run_time_limit)
    options |= given(time_limit=time_limit) if tries is None else {"time_limit": time_limit}
    status = live.status_line("{:,} instances tried; the worst loses {:.2%}".format)
    with catching_interrupt():
        with status as progress, contextlib.redirect_stdout(sys.stderr):
            chosen = method_named(method)
            case = sdu_opt.find_worst(chosen, tries=tries, progress=progress, **options)
        if output is not None:
            sdu_opt.write(case.instance, output)
            log.info("wrote %s", output)
        if as_json:
            print(json.dumps(case.to_dict()))
        else:
            table.show(worst_tables(case))
        if case.fault or interrupted():
            raise typer.Exit(FOUND_FAULT if case.fault else 130)


def corpus(
    suite: Annotated[
        str, asking(metavar="NAME", help="basic, terms, hard, worst or all.")
    ] = "basic",
    tags: Annotated[
        str | None, asking(metavar="NAMES", help="Only cases with each of these, such as bursty.")
    ] = None,
    model: Annotated[str | None, asking(metavar="saa|mean", help="[default: both]")] = None,
    verify: Annotated[
        bool, asking("--verify", help="Check each certificate; exit with 4 if one fails.")
    ] = False,
    out: Annotated[
        str | None,
        delivering(metavar="DIR", help="Write the instances, optima, proofs and checker here."),
    ] = None,
) -> None:
    """Count, check or write instances with proven optima.

    \b
    Example:
      sdu-opt corpus --suite terms --out corpus
    """
    from sdu_opt.analysis.corpus import export, proofs, suites
    from sdu_opt.report import live

    chosen = suites.entries(model, suite, listed("--tags", tags, str) or ())
    if not chosen:
        raise InputError(f"no case of the suite {suite} has that model and all those tags")
    if out is not None:
        export.export(chosen, out)
        log.info("wrote %s, and %s says how to use it", out, Path(out, "USING.md"))
    counts = Counter(tag for entry in chosen for tag in entry.row["tags"].split())
    instances = {entry.instance_file for entry in chosen}
    print(f"{counted(len(chosen), 'case')} on {counted(len(instances), 'synthetic instance')}")
    print(textwrap.fill("Tags: " + ", ".join(f"{t}={n}" for t, n in sorted(counts.items())), 88))
    if not verify:
        return
    with live.counting() as progress:
        for done, entry in enumerate(chosen):
            progress(done, len(chosen))
            if fault := proofs.fault_of(entry):
                print(f"rejected: {entry.name}: {fault}")
                raise typer.Exit(FOUND_FAULT)
    print("verified: each optimum, expense and plan is proven by its certificate")
