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
