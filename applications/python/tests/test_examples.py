"""The manual's page and the notebook run as they are written."""

import inspect
import json
import re
import subprocess
from pathlib import Path

from matplotlib import pyplot

import kinemesh

PACKAGE = Path(__file__).resolve().parents[1]


def execute(blocks):
    assert blocks
    names = {}
    for number, block in enumerate(blocks, 1):
        exec(compile(block, f"block {number}", "exec"), names)
    return names


def test_the_manual():
    page = (PACKAGE.parents[1] / "doc" / "python.md").read_text(encoding="utf-8")
    names = execute(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    assert len(names["earlier"].runs) == 4 and Path("whirlpool.png").is_file()
    assert not names["run"].ok


def test_the_notebook(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    notebook = json.loads((PACKAGE / "example.ipynb").read_text(encoding="utf-8"))
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] for cell in cells)
    names = execute(["".join(cell["source"]) for cell in cells])
    assert names["moving"].errors["l2"] < names["fixed"].errors["l2"] / 3


def test_every_option_of_the_program_has_a_keyword(program):
    usage = subprocess.run([program, "--help"], capture_output=True, text=True, check=True).stdout
    names = re.findall(r"^ +--([a-z-]+)", usage, re.MULTILINE)
    options = {name.replace("-", "_") for name in names} - {"help", "version"}
    assert "cells" in options and options <= set(inspect.signature(kinemesh.run).parameters)
