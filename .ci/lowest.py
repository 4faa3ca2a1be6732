"""Print pip constraints that hold every declared dependency at its lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [needed for extra in project["optional-dependencies"].values() for needed in extra]
for requirement in project["dependencies"] + extras:
    if lowest := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement):
        print(f"{lowest[1]}=={lowest[2]}")
    elif requirement in project["dependencies"]:
        raise SystemExit(f"{requirement} declares no lowest version")
