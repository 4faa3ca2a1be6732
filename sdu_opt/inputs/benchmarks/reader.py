"""Which reader takes a benchmark file."""

from pathlib import Path

from sdu_opt.inputs.benchmarks.capacitated import parse_capacitated
from sdu_opt.inputs.benchmarks.fixed_charge import LAYOUTS, layout_advice, parse_fixed_charge
from sdu_opt.inputs.benchmarks.medians import read_text
from sdu_opt.inputs.benchmarks.orlib import parse_orlib
from sdu_opt.inputs.benchmarks.tsplib import parse_tsplib
from sdu_opt.inputs.recognition import format_of, unknown_format
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.instance import Instance
from sdu_opt.model.spelling import option


def read_benchmark(
    data: bytes, file: Path, name: str, k: int | str | None, layout: str | None
) -> list[Instance]:
    """``k`` is for a file without one. A fixed-charge file is read only in a ``layout`` that the
    user or its first line names: most of those layouts have the same count of numbers."""
    if layout is not None:
        check_choice(option("format"), layout, LAYOUTS)
    kind, text = layout or format_of(data, file), read_text(data)
    if kind in LAYOUTS:
        return [parse_fixed_charge(text, name, kind)]
    if kind == "tsplib":
        return [parse_tsplib(text, name, k)]
    try:
        if kind == "unknown":
            raise unknown_format()
        return [parse_capacitated(text, name)] if kind == "cpmp" else parse_orlib(text, name)
    except InputError as error:
        if advice := layout_advice(text):
            raise InputError(advice) from None
        if kind == "orlib":
            raise
        hint = f"a facility location file needs {option('format')}"
        raise InputError(f"{error}; {hint}") from None
