"""The command, where it starts no job."""

import json
import os
import re
import subprocess
import sys

import pytest

from evo import cli
from evo.cli import main
from evo.workflow.frozen import Cost
from tests.workflow.project import ROOT, copy_checkout, fig3


@pytest.fixture
def evo(project, monkeypatch, capsys):
    """The command in this process, to spare its imports: its status, stdout and stderr."""
    monkeypatch.chdir(project.folder)
    monkeypatch.setattr(os, "environ", os.environ.copy())

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["evo", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


def test_version_and_help(evo):
    assert re.fullmatch(r"evo \d+\.\d+\.\d+ \(numerical code \w{16}\)\n", evo("--version")[1])
    status, text, _ = evo("--help")
    assert status == 0 and all(name in text for name in ("init", "plan", "run", "status", "clean"))


def test_init_writes_a_valid_study_and_never_overwrites(evo, project):
    assert evo("init", "new folder")[0] == 0
    status, text, warnings = evo("plan", "new folder/study.yaml")
    assert (status, warnings) == (0, "")
    assert "75 points: 0 stored, 75 to run" in text
    (project.folder / "new folder/study.yaml").write_text("mine")
    assert evo("init", "new folder")[0] == 2
    assert (project.folder / "new folder/study.yaml").read_text() == "mine"
    assert [path.name for path in project.folder.iterdir()] == ["new folder"]


def test_plan_counts_sweep_by_sweep(evo, project):
    project.write(a=fig3(), b=fig3([1e-2, 1e-5]))
    plan = json.loads(evo("plan", "study.yaml", "--json")[1])
    assert [plan[key] for key in ("points", "stored", "to_run", "to_solve")] == [5, 0, 5, 4]


@pytest.mark.parametrize(
    ("changes", "is_dear"),
    [({"size": 100}, False), ({"size": 10**8}, True), ({"size": 10**8, "discrete": True}, False)],
)
def test_plan_says_when_the_moran_process_is_too_dear(evo, project, changes, is_dear):
    sweep = fig3(drift={"size": changes["size"], "replicates": 10, "seed": 1})
    if "discrete" in changes:
        sweep |= {"dynamics": "discrete", "reproduction": {"rate": 2}}
    project.write(a=sweep)
    status, _, warnings = evo("plan", "study.yaml")
    assert status == 0
    assert ("Moran process is too dear at drift.size 100,000,000" in warnings) == is_dear


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "absent.yaml"], "absent.yaml"),
        (["plan", "study.yaml", "--results", "study.yaml/x"], "study.yaml is a file"),
        (["plan", "study.yaml", "--profile", "slurn"], "no profile 'slurn'"),
        (["plan", "study.yaml", "--profile", "~nouser/x"], "no such home folder"),
        (["plan", "study.yaml", "--results", "~nouser/x"], "no such home folder"),
        (["plan", "study.yaml", "--", "--jobs", "many"], "must be integer"),
        (["plan", "study.yaml", "--", "--set-resources", "runtime"], "cannot read its flags"),
        (["plan", "study.yaml", "--", "--director=x"], "sets Snakemake's --directory itself"),
        (["plan", "study.yaml", "--", "-sx"], "sets Snakemake's --snakefile itself"),
        (["plan", "study.yaml", "--profile", "study.yaml"], "cannot read its flags or its profile"),
        (["init", "study.yaml"], "is a file"),
    ],
)
def test_a_mistake_gets_one_line(evo, project, arguments, message):
    project.write(a=fig3())
    status, _, error = evo(*arguments)
    assert status == 2 and message in error and error.count("\n") == 1


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"results": "~nouser/x"}, "study.yaml: results: '~nouser/x' begins with ~nouser"),
        ({"results": "a\0b"}, "study.yaml: results: 'a\\x00b' holds a NUL character"),
        ({"results": ""}, "results: is empty"),
        (
            {
                "defaults": {
                    "schedule": [{"at": n, "set": {"mutation.rate": 0}} for n in range(1001)]
                }
            },
            "schedule: has 1,001 entries, and the limit is 1,000",
        ),
    ],
)
def test_an_impossible_folder_or_too_long_a_list_gets_one_line(evo, project, study, message):
    (project.folder / "study.yaml").write_text(json.dumps(study | {"sweeps": {"a": fig3()}}))
    status, _, error = evo("plan", "study.yaml")
    assert status == 2 and message in error and error.count("\n") == 1


@pytest.mark.parametrize(
    ("arguments", "slots"),
    [
        ("--profile far -- -j500", 500),
        ("--profile far -- --jobs=7", 7),
        ("--profile far -- --jobs unlimited", sys.maxsize),
        ("--profile far", 100),
        ("--profile far --profile few", 3),
        ("--profile far -- --profile few", 3),
        ("-- --profile far --profile few", 3),
        ("--profile few --cores 6", 6),
        ("--cores 6 -- -c9", 9),
    ],
)
def test_flags_and_profiles_are_read_as_snakemake_reads_them(evo, project, arguments, slots):
    project.write(a=fig3())
    (project.folder / "far").write_text("executor: cluster-generic")
    (project.folder / "few").write_text("jobs: 3\ncores: 2")
    assert json.loads(evo("plan", "study.yaml", "--json", *arguments.split())[1])["cores"] == slots


def test_hidden_files_in_the_package_are_no_code(evo, project, tmp_path):
    project.code = copy_checkout(tmp_path / "clone")
    (project.code / "evo/model/._spec.py").write_bytes(b"\0\5\26\7Mac OS X")
    assert project.evo("--version").stdout == evo("--version")[1]


def test_a_bad_study_stops_the_run_before_any_job(project):
    project.write(a=fig3([1e-2, -1]))
    refusal = project.evo("run", "study.yaml", status=2).stderr
    assert refusal.startswith("evo: error: study.yaml") and "mutation.rate" in refusal
    assert not project.results.exists()


def test_requests_follow_the_estimate_and_grow_on_retry():
    small, large = Cost(1, 1, 0), Cost(1, 3600, 8 * 10**9)
    assert large.minutes(1) > 60 > small.minutes(1) and large.mem_mb(1) > 8000 > small.mem_mb(1)
    assert (large.minutes(3), large.mem_mb(3)) == (4 * large.minutes(1), 4 * large.mem_mb(1))


def test_a_simulate_job_imports_no_heavy_library():
    modules = "evo.workflow.jobs, evo.store.shards.shard, evo.analysis.solve"
    code = f"import sys, {modules}; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True
    )
    heavy = {"numba", "xarray", "pandas", "pydantic", "snakemake", "matplotlib", "scipy"}
    assert not heavy & set(done.stdout.split())


def test_pinned_lists_hold_names_and_versions_only():
    lines = [
        line for path in ROOT.glob("requirements/*.txt") for line in path.read_text().splitlines()
    ]
    pins = [line for line in lines if not line.startswith("#")]
    assert pins and all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", pin) for pin in pins)


@pytest.mark.slow
def test_accents_under_an_ascii_locale(project):
    project.variables |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    project.write(**{"été": fig3([1e-2])})
    assert "été" in project.evo("plan", "study.yaml").stdout
    project.run()
    assert (project.results / "été/summary.nc").exists()
    assert "LC_ALL=C.UTF-8" in project.snakemake("-n", status=2).stderr


@pytest.mark.parametrize(
    ("platform", "status", "says"),
    [("win32", 2, "evo: error: Windows is not"), ("darwin", 0, "evo: warning: macOS is not")],
)
def test_another_platform_is_told_in_one_line(monkeypatch, capsys, platform, status, says):
    monkeypatch.setattr(sys, "argv", ["evo", "--version"])
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(SystemExit) as end:
        cli.main()
    (line,) = capsys.readouterr().err.splitlines()
    assert end.value.code == status and line.startswith(says)


def test_a_profile_is_found_by_snakemakes_rule_and_variable(evo, project):
    project.write(a=fig3())
    (project.folder / "mine").mkdir()
    (project.folder / "mine/config.yaml").write_text("cores: 5")
    (project.folder / "mine/config_old.yaml").write_text("cores: 7")
    assert "on 5 cores" in evo("plan", "study.yaml", "--profile", "mine")[1]
    os.environ["SNAKEMAKE_PROFILE"] = "mine"
    assert "on 5 cores" in evo("plan", "study.yaml")[1]


def test_an_unwritable_file_is_named_with_the_remedy(evo, project, monkeypatch):
    project.write(a=fig3())
    (project.results / "a").mkdir(parents=True)
    (project.results / "a/summary.nc").touch(0o444)
    # The owner's bits decide here, since root may write anything.
    monkeypatch.setattr(os, "access", lambda path, _: bool(os.stat(path).st_mode & 0o200))
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    status, _, error = evo("run", "study.yaml")
    assert status == 2 and "results/a/summary.nc is not writable" in error and "umask 002" in error
