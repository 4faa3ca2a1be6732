"""The study of helsinki.toml on Milan's grid. It is a script because it leaves out undated slots.

python heuristics/milan_grid.py [DIR]      (it writes to DIR, or to out/milan-grid)
"""

import sys
import tomllib
from pathlib import Path

from common import HERE
from real_cities import tables

import sdu_opt

if __name__ == "__main__":
    definition = tomllib.loads((HERE / "helsinki.toml").read_text(encoding="utf-8"))
    definition["name"] = "The paper's 36 settings on milan-grid"
    definition["tables"] |= {"name": "milan-grid", **tables("milan-grid")}
    out = Path(sys.argv[1] if sys.argv[1:] else "out/milan-grid")
    sdu_opt.run_study(definition, out)
    print((out / "summary.md").read_text(encoding="utf-8"))
