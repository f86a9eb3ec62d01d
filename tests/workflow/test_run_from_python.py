"""`evo.run`, in a program and in a notebook."""

import signal
import warnings

import nbclient
import nbformat
import numpy as np
import psutil
import pytest
from ruamel.yaml import YAML

import evo
from evo.config import study_from_dict
from evo.workflow.lock import Lock
from tests.workflow.project import (
    ROOT,
    TIMEOUT,
    WAIT_TIMES,
    fig3,
    has_ended,
    many_points,
    wait_until,
)


@pytest.fixture(autouse=True)
def in_the_project(project, monkeypatch):
    monkeypatch.chdir(project.folder)


def files(results):
    """The bytes of all that a run publishes."""
    paths = [results / "report.html", *(x for x in (results / "a").rglob("*") if x.is_file())]
    return {path.relative_to(results): path.read_bytes() for path in paths}


@pytest.mark.slow
def test_a_path_gives_the_commands_bytes_and_a_dict_its_points(project, template, capfd):
    project.write(a=fig3())
    (dataset,) = evo.run("study.yaml", cores=1).values()
    assert not dataset["mean_s"].variable._in_memory
    assert dataset.wait_time.values == pytest.approx(list(WAIT_TIMES.values()), abs=5e-4)
    assert files(project.results) == files(template.results)

    rates = np.array([*WAIT_TIMES, 1e-5])
    study = {"sweeps": {"a": fig3(grid={"mutation.rate": rates}), "b": fig3(keep="summary")}}
    with pytest.warns(evo.StudyWarning, match="replaces what study.yaml wrote"):
        found = evo.run(study, results=project.results, alleles=True)
    assert "7 points: 6 stored, 1 to run" in capfd.readouterr().err
    assert list(found) == ["a", "b"] and "final_allele_frequency" in found["b"]
    assert found["a"].wait_time[:3].equals(found["b"].wait_time)


def test_a_finished_study_is_only_opened(grown, capfd):
    with warnings.catch_warnings(action="error"):
        assert evo.run(grown.folder / "study.yaml")["a"].wait_time.size == 3
    assert "Everything is up to date" in capfd.readouterr().err


def test_the_report_shows_a_dict_as_a_study_file():
    sweep = fig3(grid={"viability.b": np.array([0.1, 1e-7]), "loci": range(1, 3)})
    shown = YAML(typ="safe").load(study_from_dict({"sweeps": {"no": sweep}}).text)
    assert list(shown["sweeps"]["no"]["grid"].items()) == [
        ("viability.b", [0.1, 1e-7]),
        ("loci", [1, 2]),
    ]


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("absent.yaml", {}, "absent.yaml: there is no such file"),
        (fig3(), {}, "is a key of a sweep"),
        ({"sweeps": {"a": fig3([-1])}}, {}, "sweeps.a.grid.mutation.rate"),
        ({"sweeps": {"a": {"alleles": {2}}}}, {}, "not set"),
        ([fig3()], {}, "give a study file's path"),
        ({"sweeps": {"a": fig3()}}, {"cores": 0}, "cores must be"),
        ({"sweeps": {"a": fig3()}}, {"profile": "slurn"}, "no profile 'slurn'"),
        ({"sweeps": {"a": fig3()}}, {"results": "~nouser"}, "no such home folder"),
    ],
)
def test_bad_input_raises_and_leaves_nothing(project, study, options, message):
    before = psutil.Process().children()
    with pytest.raises(evo.StudyError, match=message):
        evo.run(study, **options)
    assert not list(project.folder.iterdir())
    assert psutil.Process().children() == before


def test_a_locked_folder_raises_run_error(project):
    lock = Lock(project.results / ".evo/lock", project.results)
    with pytest.raises(evo.RunError, match="locked by another run"):
        evo.run({"sweeps": {"a": fig3()}})
    lock.release()


INTERRUPTED = """
import signal, evo
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
try:
    evo.run("study.yaml")
except KeyboardInterrupt:
    print("interrupted", flush=True)
    input()
    print(evo.run({"sweeps": {"b": {"time": {"end": 1}}}})["b"].status.item())
"""


@pytest.mark.slow
def test_an_interrupt_ends_every_job_and_the_program_can_run_again(project):
    project.write(a=many_points(200_000))
    process = project.start_python("-c", INTERRUPTED, stdin=-1)
    wait_until(lambda: list(project.results.glob(".evo/runs/*/progress/*")), process)
    jobs = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert process.stdout.readline() == "interrupted\n"
    wait_until(lambda: all(map(has_ended, jobs)), process)
    process.stdin.write("\n")
    assert project.finish(process).stdout == "0\n"


class Watcher(nbclient.NotebookClient):
    """Keeps each state of a cell's output, and not only the last."""

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] == "update_display_data":
            self.nb.metadata.setdefault("shown", []).append(msg["content"]["data"]["text/html"])
        return super().process_message(msg, cell, cell_index)


@pytest.mark.slow
def test_a_notebook_gets_one_bar_that_goes_at_the_end(project, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    project.write(a=fig3())
    cell = nbformat.v4.new_code_cell("import evo; found = evo.run('study.yaml')")
    notebook = Watcher(nbformat.v4.new_notebook(cells=[cell]), timeout=TIMEOUT).execute()
    *_, last, end = notebook.metadata["shown"]
    assert last.startswith('<progress value="1.000"></progress> 3 of 3 points') and not end
    assert [x.output_type for x in notebook.cells[0].outputs].count("display_data") == 1
