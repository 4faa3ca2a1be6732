"""The machine and the versions that a run was made with."""

import os
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from sdu_opt import __version__


@cache
def environment() -> dict[str, str]:
    return {
        "sdu-opt": __version__,
        "python": platform.python_version(),
        **{package: version(package) for package in ("numpy", "numba", "pulp", "highspy")},
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": str(os.cpu_count()),
    }


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return named[1] if named else platform.processor()
