"""The command `evo`. Heavy imports wait inside each command, so that --help is quick."""

import json
import os
import shlex
import signal
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from evo import platforms
from evo.config.errors import StudyError
from evo.store.files import StoreError, explain
from evo.workflow import RunError, say, subprocesses, tell
from evo.workflow.options import Options

app = typer.Typer(
    help="Parameter sweeps of the master equation of population genetics.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyFile = Annotated[Path, typer.Argument(help="The study's YAML file.", show_default=False)]
ResultsFolder = Annotated[
    Path | None, typer.Option("--results", help="The results folder, in place of the study's.")
]
Cores = Annotated[
    int | None, typer.Option("--cores", "-c", min=1, help="Cores to use here; all by default.")
]
Profiles = Annotated[
    list[str] | None,
    typer.Option("--profile", help="`slurm`, or another Snakemake profile. Several are merged."),
]
Flags = Annotated[
    list[str] | None, typer.Argument(metavar="[-- FLAGS]", help="Flags and targets for Snakemake.")
]
ShardSeconds = Annotated[
    float | None, typer.Option(min=0.001, help="The estimated solving time of one job.")
]
Reuse = Annotated[
    bool, typer.Option("--reuse", help="Keep the points of an earlier release, and check a sample.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _show_version(asked: bool) -> None:
    if asked:
        from evo.engine.fingerprint import fingerprint
        from evo.store.provenance import version

        print(f"evo {version()} (numerical code {fingerprint()})")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    os.environ.update(subprocesses.variables())


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where to put study.yaml.")] = Path(),
) -> None:
    """Write a commented starter study."""
    path = folder / "study.yaml"
    if path.exists():
        raise StudyError(f"{path} exists already, and was left alone; name another folder")
    if folder.is_file():
        raise StudyError(f"{folder} is a file; name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    path.write_bytes((Path(subprocesses.__file__).parent / "starter.yaml").read_bytes())
    enter = "" if folder == Path() else f"cd {shlex.quote(str(folder))} && "
    print(f"Wrote {path}. Next: {enter}evo run study.yaml")


@app.command()
def plan(
    study: StudyFile,
    flags: Flags = None,
    results: ResultsFolder = None,
    as_json: AsJson = False,
    cores: Cores = None,
    profile: Profiles = None,
    shard_seconds: ShardSeconds = None,
    reuse: Reuse = False,
) -> None:
    """Check a study and say what a run would solve and cost. Writes nothing."""
    from evo.store.planning.plan import make_plan
    from evo.workflow import messages
    from evo.workflow.run import open_study

    options = Options(cores, profile or [], shard_seconds, flags or [])
    made = make_plan(*open_study(study, results), options.sizing, reuse)
    summary = messages.as_json(made, options.limits)
    if summary["estimated_bytes"] > summary["free_bytes"]:
        summary["warnings"].append("the disk is too full for this run, so `evo run` will refuse it")
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        print(*messages.table(made), "", messages.headline(made), sep="\n", flush=True)
    say("warning", *summary["warnings"])


@app.command()
def run(
    study: StudyFile,
    flags: Flags = None,
    results: ResultsFolder = None,
    cores: Cores = None,
    profile: Profiles = None,
    shard_seconds: ShardSeconds = None,
    reuse: Reuse = False,
) -> None:
    """Solve the points that are not stored, then write datasets, figures and the report.

    The exit status is 0 only if every point succeeded.
    """
    from evo.workflow.launcher import launch

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        options = Options(cores, profile or [], shard_seconds, flags or [], reuse)
        outcome = launch(study, results, options, partial(say, "warning"))
    except KeyboardInterrupt:
        tell("evo: stopped. Finished shards are kept; run again to go on.")
        raise typer.Exit(130) from None
    except RunError as error:
        say("error", str(error))
        raise typer.Exit(1) from None
    say("error", *outcome.failures)
    if outcome.report:
        print(f"Report: {outcome.report}")
    raise typer.Exit(1 if outcome.failures else 0)


@app.command()
def status(
    study: StudyFile, results: ResultsFolder = None, as_json: AsJson = False, reuse: Reuse = False
) -> None:
    """Say how many points are done, running, waiting and failed. Writes nothing."""
    from evo.workflow import messages
    from evo.workflow.run import open_study

    found = messages.status(*open_study(study, results), reuse)
    print(json.dumps(found, indent=2) if as_json else found["text"])


@app.command()
def clean(
    study: StudyFile,
    results: ResultsFolder = None,
    yes: Annotated[bool, typer.Option("--yes", help="Remove them.")] = False,
    alone: Annotated[
        bool, typer.Option("--all", help="Keep nothing for other studies, nor for --reuse.")
    ] = False,
) -> None:
    """List the stored points that no study in the folder needs, and remove them with --yes."""
    from evo.report.data.words import count
    from evo.store.folder import Checksums
    from evo.store.limits import readable_size
    from evo.store.planning import studies
    from evo.store.planning.clean import find_surplus, remove_surplus
    from evo.workflow.run import lock_results, open_study

    loaded, folder = open_study(study, results)
    lock = lock_results(folder) if yes and folder.store.is_dir() else None
    try:
        checksums = Checksums(folder)
        for name in studies.others(loaded, folder):
            what = "Not keeping" if alone else "Keeping"
            print(f"{what} the points of the other study here, {studies.path_of(name, folder)}.")
        for text in studies.unowned_sweep_warnings(loaded, folder):
            print(f"{text}.")
        surplus = find_surplus(loaded, folder, checksums, alone)
        for item in surplus:
            what = f"{count(item.points, 'point')} " if item.points else ""
            print(f"{item.name}: {what}({item.why})")
        if yes and surplus:
            remove_surplus(surplus, folder, checksums)
    finally:
        if lock:
            lock.release()
    points = count(sum(item.points for item in surplus), "stored point")
    total = f"{points} ({readable_size(sum(item.size for item in surplus))})"
    if not surplus:
        print(f"{folder.store} holds no point that {study} does not need.")
    elif yes:
        print(f"Removed {total}.")
    else:
        print(f"{study} does not need {total}. Add --yes to remove them.")


def main() -> None:
    platforms.allow_any_text()
    try:
        if refusal := platforms.refusal():
            raise StudyError(refusal)
        if caution := platforms.caution():
            say("warning", caution)
        app()
    except (StudyError, StoreError, OSError) as error:
        say("error", explain(error))
        sys.exit(2)
