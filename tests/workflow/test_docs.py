"""The pages on results and on the first steps say what the product does."""

import os
import re
import subprocess
import sys

import nbclient
import nbformat
import pytest

from evo import limits
from evo.analysis.summaries import VARIABLES
from evo.analysis.variables import FILES
from evo.config import sweep_from_dict
from evo.store.datasets.in_memory import solve_in_memory
from evo.store.limits import MAX_OUTPUT_BYTES
from tests.workflow.project import ROOT, TIMEOUT, fig3


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("file", FILES)
def test_the_results_page_lists_each_variable_and_flag(file):
    section = page("results.md").split(f"### {file}.nc")[1].split("\n#")[0]
    listed = re.findall(r"^\| `(\w+)` \| (.+?)(?: \(only with `\w+`\))? \| (\S+) \|", section, re.M)
    own = {name: variable for name, variable in VARIABLES.items() if variable.file == file}
    prefix = "equilibrium_" * (file == "equilibria")
    assert listed == [(name.removeprefix(prefix), v.long_name, v.units) for name, v in own.items()]
    for name, variable in own.items():
        if variable.flags and not prefix:
            flags = variable.flags.__members__.items()
            spelt = ", ".join(f"{int(flag)} `{word.lower()}`" for word, flag in flags)
            assert f"| `{name}` | {spelt} |" in section


def test_the_results_page_lists_each_global_attribute():
    section = page("results.md").split("| Global attribute")[1].split("\n#")[0]
    dataset = solve_in_memory(sweep_from_dict(fig3()))
    assert re.findall(r"^\| `(\w+)`", section, re.M) == list(dataset.attrs)


def test_the_stated_limits_are_the_real_ones():
    assert f"| Points in a study | {limits.MAX_POINTS:,} |" in page("config.md")
    assert f"more than {MAX_OUTPUT_BYTES / 1e12:g} TB" in page("incremental.md")


def test_no_page_installs_someone_elses_package():
    for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        assert not re.search(r"pip install ['\"]?evo(?![\w-])", path.read_text(encoding="utf-8"))


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path):
    """`sh` and `python` blocks run, `yaml` is the new study, and `text` must have been printed."""
    (tmp_path / "bin").mkdir()
    command = tmp_path / "bin/evo"
    command.write_text('#!/bin/sh\nexec "$PYTHON" -m evo "$@"\n')
    command.chmod(0o755)
    path = f"{command.parent}:{os.environ['PATH']}"
    variables = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(ROOT), "PATH": path}
    folder, printed, checked = tmp_path, "", 0
    for kind, code in re.findall(r"^```(\w+)\n(.*?)^```", page("tutorial.md"), re.M | re.S):
        if kind == "yaml":
            (folder / "study.yaml").write_text(code)
        elif kind == "text":
            assert code.strip() in printed
            checked += 1
        elif kind in ("sh", "python"):
            shell = ["sh", "-ec"] if kind == "sh" else [sys.executable, "-c"]
            done = subprocess.run(
                [*shell, code],
                cwd=folder,
                env=variables,
                capture_output=True,
                text=True,
                timeout=TIMEOUT,
            )
            assert done.returncode == 0, done.stderr
            printed = done.stdout + done.stderr
            if entered := re.search(r"^cd (\S+)", code, re.M):
                folder /= entered[1]
    assert checked >= 5


@pytest.mark.slow
def test_the_notebook_runs_and_draws_its_figure(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.reads(page("from_study_to_figure.ipynb"), 4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=TIMEOUT)
    assert (tmp_path / "purging.pdf").read_bytes().startswith(b"%PDF")
    assert int(re.search(r"evo is within (\d+)% of it", str(notebook))[1]) <= 2
