"""Programs that stand in for a user's solver, and an instance whose plans are easy to value."""

import sys
import textwrap
import time
from pathlib import Path

import sdu_opt

# One site opens. With all the cells, site 0 costs 30, site 1 costs 20, and site 2 costs 10.
LINE = sdu_opt.Instance([1, 1], [2] * 3, [[1, 2 / 3, 1 / 3]] * 2, 1, 0, cost_scale=15, name="line")

_START = """\
import json, os, signal, subprocess, sys, time
def plan(site):
    print(json.dumps({"sites": [site], "assignment": [site, site]}))
"""


def program(folder, body, *arguments, name="solver"):
    """A Python script as a method. It never flushes what it prints."""
    script = Path(folder, f"{name}.py")
    script.write_text(_START + textwrap.dedent(body))
    return {"command": [sys.executable, "-I", "-S", str(script), *arguments]}


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
    except OSError:
        return False


def eventually(condition):
    end = time.monotonic() + 60
    while not condition() and time.monotonic() < end:
        time.sleep(0.02)
    return condition()


# It starts a child, and another that leaves its process group, and writes the three ids to a file.
WITH_CHILDREN = """
sleeper = ["sleep", "600"]
bare = {"PATH": os.environ["PATH"]}
children = subprocess.Popen(sleeper, env=bare), subprocess.Popen(sleeper, start_new_session=True)
with open(sys.argv[1] + ".part", "w") as file:
    print(os.getpid(), *(child.pid for child in children), file=file)
os.rename(sys.argv[1] + ".part", sys.argv[1])
plan(0)
"""
