"""The call that makes a study's instance again."""

from numbers import Real
from pathlib import Path
from typing import Any

from sdu_opt.inputs.synthetic import generate
from sdu_opt.model.instance import Instance
from sdu_opt.study.sources import Source, as_given, generated, keywords_of


def rebuilding_call(source: Source, instance: Instance) -> str | None:
    """Python that makes the source's ``instance`` again, in the names of ``sdu_opt``."""
    maker, arguments = source.make.func, dict(source.make.keywords)
    if maker is as_given or not all(map(_is_plain, arguments.values())):
        return None
    if maker is not generated:
        return _call(maker.__name__, arguments)
    own = {key: arguments.pop(key) for key in keywords_of(generate) if key in arguments}
    for key, field in (("require", "required"), ("forbid", "forbidden")):
        if arguments.pop(key, None) is not None:
            arguments[field] = list(getattr(instance, field))
    if instance.current:
        arguments["current"] = tuple(instance.current)
    return _call("generate", own) + _call(".replace", arguments) * bool(arguments)


def _call(function: str, arguments: dict[str, Any]) -> str:
    texts = {
        key: str(value) if isinstance(value, Path) else value for key, value in arguments.items()
    }
    return f"{function}({', '.join(f'{key}={value!r}' for key, value in texts.items())})"


def _is_plain(value: Any) -> bool:
    """Whether it can be written out. A data frame or a result cannot."""
    if isinstance(value, list | tuple | dict):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return value is None or isinstance(value, str | Real | Path)
