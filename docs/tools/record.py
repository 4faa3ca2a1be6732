"""Run commands of commands.toml, and store their output in docs/results.

python docs/tools/record.py NAME...       or `all`

Run it with nothing else on the machine, and then run tables.py.
"""

import shlex
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import pandas as pd

HERE = Path(__file__).resolve().parent
ROOT, RESULTS = HERE.parents[1], HERE.parent / "results"
COMMANDS = tomllib.loads((HERE / "commands.toml").read_text(encoding="utf-8"))
PROGRAMS = {"python": [sys.executable], "sdu-opt": [sys.executable, "-m", "sdu_opt"]}


def study_output(folder: Path) -> str:
    """A study's summary. If it has only one method, a table of the runs follows."""
    summary, runs = (folder / "summary.md").read_text("utf-8"), pd.read_csv(folder / "results.csv")
    if runs["method"].nunique() > 1:
        return summary
    lines = ["| Instance | Status | Time | Excess | Expense gap |", "| --- " * 5 + "|"]
    lines += [
        f"| {run.instance} | {run.status} | {run.seconds:.1f} s "
        f"| {run.excess:z.3%} | {run.expense_gap:.3%} |"
        for run in runs.itertuples()
    ]
    return f"{summary}\n## Each run\n\n" + "\n".join(lines) + "\n"


def output_of(command: str) -> str:
    program, *arguments = shlex.split(command)
    with tempfile.TemporaryDirectory() as folder:
        words = [folder if word == "DIR" else word for word in arguments]
        printed = subprocess.check_output([*PROGRAMS[program], *words], cwd=ROOT, encoding="utf-8")
        return study_output(Path(folder)) if "DIR" in arguments else printed


def record(name: str) -> None:
    began = time.perf_counter()
    output = output_of(COMMANDS[name])
    minutes = (time.perf_counter() - began) / 60
    head = f"# {name}\n\nThe output of `{COMMANDS[name]}`, which took {minutes:.1f} minutes.\n\n"
    draft = RESULTS / f"{name}.part"
    draft.write_text(head + output, encoding="utf-8")
    draft.replace(RESULTS / f"{name}.md")
    print(f"{name}: {minutes:.1f} minutes", flush=True)


if __name__ == "__main__":
    names = list(COMMANDS) if sys.argv[1:] == ["all"] else sys.argv[1:]
    if not names or not COMMANDS.keys() >= set(names):
        sys.exit(f"{__doc__}\nThe names are: {', '.join(COMMANDS)}")
    for name in names:
        try:
            record(name)
        except subprocess.CalledProcessError:
            sys.exit(f"`{COMMANDS[name]}` failed; the stored output of {name} is unchanged")
