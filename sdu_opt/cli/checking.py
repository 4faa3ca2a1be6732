"""The commands that check answers and methods: ``verify``, ``worst`` and ``corpus``."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

import sdu_opt
from sdu_opt.cli.inputs import takes_instances
from sdu_opt.cli.options import delivering
from sdu_opt.model.errors import InputError, printable

if TYPE_CHECKING:
    from sdu_opt.model.instance import Instance

FOUND_FAULT = 4  # the exit status when a claim or a method is shown to be wrong

AsJson = Annotated[bool, delivering("--json", help="Print one line of JSON.")]


@takes_instances(last="the certificate or the result to check")
def verify(instances: "list[Instance]", file: str, as_json: AsJson = False) -> None:
    """Check a certificate, with none of the solver's code.

    Give the instance as solve had it, with the same flags. The exit status is 4 if a claim is false
    or not proven.

    \b
    Example:
      sdu-opt solve city.json --method exact --certificate proof.json
      sdu-opt verify city.json proof.json
    """
    if len(instances) > 1:
        raise InputError(f"verify takes one instance, but the input holds {len(instances)}")
    answer = sdu_opt.verify(instances[0], file)
    verdict = f"{'verified' if answer else 'rejected'}: {printable(answer.message)}"
    print(json.dumps(answer.to_dict()) if as_json else verdict)
    if not answer:
        raise typer.Exit(FOUND_FAULT)
