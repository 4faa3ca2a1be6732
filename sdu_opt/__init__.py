"""Edge server placement under uncertainty, with a proof of how good each answer is.

The names in ``__all__`` are the public interface. Each is imported on first use, so that the
command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from sdu_opt.errors import InputError as InputError

_HOMES = {
    "InputError": "errors",
    "Instance": "instance",
    "Result": "result",
    "evaluate": "result",
    "solve": "methods",
    "build": "instances.building",
    "generate": "instances.synthetic",
    "read": "instances.files",
    "read_result": "instances.files",
    "write": "instances.files",
    "read_orlib": "instances.orlib",
    "assign": "heuristics.assign",
    "compare": "analysis.comparison",
    "Comparison": "analysis.comparison",
    "measure_gap": "analysis.gap",
    "Gap": "analysis.gap",
    "measure_assign": "analysis.gap",
    "Milp": "exact.milp",
    "Sandwich": "heuristics.sandwich",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdu_opt' has no attribute {name!r}")
    return getattr(import_module(f"sdu_opt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
