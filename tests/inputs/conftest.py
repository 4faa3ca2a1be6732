import re
import shlex

import pytest

import sdu_opt

CELLS = "cell,x,y\n1,0,0\n2,3,4\n"


@pytest.fixture
def build(tmp_path):
    """``sdu_opt.build``, where a text of several lines stands for a file with that content."""

    def call(**given):
        arguments = {"cells": CELLS, "k": 1} | given
        for name, text in arguments.items():
            if isinstance(text, str) and "\n" in text:
                arguments[name] = tmp_path / f"{name}.{'geojson' if text[0] == '{' else 'csv'}"
                arguments[name].write_text(text, encoding="utf-8")
        return sdu_opt.build(**arguments)

    return call


@pytest.fixture
def following(cli, tmp_path, monkeypatch):
    """Run ``build`` on files, pasting in the first hint of each refusal, and give the instance."""
    monkeypatch.chdir(tmp_path)
    word = r"""(?:"[^"]*"|'[^']*'|[^\s,;)]+)"""
    hint = re.compile(rf"(?:--(?:columns|value|no-header|id-pattern|repeats|crs) {word} ?)+")

    def call(refusals, *flags, **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
            flags += (f"--{name}", name)
        for _ in range(refusals):
            status, _, stderr = cli("build", *flags, "-k", 1, "-o", "out.json")
            assert status == 2, stderr
            flags += tuple(shlex.split(hint.search(stderr.split("error:")[1])[0]))
        status, _, stderr = cli("build", *flags, "-k", 1, "-o", "out.json")
        assert status == 0, stderr
        return sdu_opt.read("out.json")

    return call
