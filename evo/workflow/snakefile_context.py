"""What the Snakefile needs to know: paths, each job's inputs, and the start and end of a run."""

import atexit
import os
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from evo.analysis.variables import KEEP
from evo.config.errors import StudyError
from evo.sections import SECTIONS
from evo.store.files import StoreError, explain
from evo.workflow import say, subprocesses, tell
from evo.workflow.frozen import PLAN_VARIABLE, Cost, load_plan
from evo.workflow.slurm.limits import NO_LIMITS, limits_of
from evo.workflow.snakemake_patches import patch_quoting, spare_outputs, use_own_slurm_executor

if TYPE_CHECKING:
    from evo.workflow.run import Run

_SETTINGS = ("results", "shard_seconds", "reuse")
#: The rules whose outputs are a user's results.
_REPLACING_RULES = ("report", *SECTIONS, *(f"publish_{keep}" for keep in KEEP))


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Print an error and exit, where Snakemake would wrap it in a traceback of the Snakefile."""
    try:
        yield
    except (StudyError, StoreError, OSError) as error:
        say("error", explain(error))
        raise SystemExit(2) from None


def _settings(workflow: Any) -> dict[str, str]:
    """--config, as typed: Snakemake would read a folder named 1e3 as a number."""
    settings = dict(entry.split("=", 1) for entry in workflow.config_settings.config_args or ())
    if unknown := sorted(set(settings) - set(_SETTINGS)):
        raise StudyError(
            f"--config takes only {', '.join(_SETTINGS)}; put {unknown[0]} in the study file"
        )
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", settings.get("shard_seconds", "1")):
        raise StudyError("--config shard_seconds must be a number of seconds")
    return settings


def _plan(workflow: Any, default_study: Path) -> "Run":
    from evo.store.planning.packing import sizing
    from evo.workflow.messages import headline
    from evo.workflow.run import Run, open_study
    from evo.workflow.snakemake_flags import place_of_shards

    files = workflow.overwrite_configfiles or [default_study]
    if len(files) > 1:
        raise StudyError("studies are never merged; give --configfile one file")
    settings = _settings(workflow)
    study, results = open_study(Path(files[0]), settings.get("results") or None)
    if set("{}") & set(str(results.root)):
        raise StudyError(
            f"Snakemake reads the braces in {results.root} as a wildcard; "
            "choose another results folder, or use `evo run`"
        )
    resources = workflow.resource_settings
    cores, nodes = resources.cores, resources.nodes
    cluster = nodes is not None and nodes != cores  # the executor is not known yet
    seconds = float(settings.get("shard_seconds", 0))
    place = place_of_shards(resources.default_resources, resources.overwrite_resources)
    limits = limits_of(place) if cluster else NO_LIMITS
    run = Run(
        study,
        results,
        sizing((nodes if cluster else cores) or 1, cluster, seconds, limits.most_minutes),
        reuse=settings.get("reuse", "false").lower() in ("true", "yes", "1"),
        limits=limits,
        prefix="" if results.root == Path() else os.path.join(results.root, ""),
    )
    tell(f"evo: {headline(run.plan)}")
    say("warning", *run.warnings)
    return run


class SnakefileContext:
    """Plans in Snakemake's main process. Under `evo run` or on a worker, reads that plan."""

    PLAN_VARIABLE = PLAN_VARIABLE

    def __init__(self, workflow: Any, default_study: str) -> None:
        self._workflow = workflow
        self._run: Run | None = None
        with _plain_errors():
            if not workflow.modifier.is_main_snakefile():
                raise StudyError(
                    "evo's Snakefile cannot be a `module`, since it plans and locks a whole run; "
                    "call `evo run` from a rule, as docs/cluster.md shows"
                )
            if PLAN_VARIABLE in os.environ:
                self._frozen = load_plan(Path(unquote(os.environ[PLAN_VARIABLE])))
            else:
                self._run = _plan(workflow, Path(workflow.basedir) / default_study)
                self._frozen = self._run.frozen
                os.environ[PLAN_VARIABLE] = quote(str(self._frozen.folder))
                os.environ.update(self._run.variables)
        patch_quoting()
        spare_outputs(_REPLACING_RULES)
        use_own_slurm_executor(self._frozen.folder / "queue.json")
        os.environ.update(subprocesses.variables())

        self.sweeps = list(self._frozen.sweeps)
        self.alias_of, self.sweep_of = self._frozen.alias_of, self._frozen.sweep_of
        self._folder = self.path(f".evo/runs/{self._frozen.folder.name}")
        self.frozen_plan = f"{self._folder}/plan.json"
        self.plan_record = self.path("logs/plan.json")
        folder, local = self._frozen.folder, workflow.is_main_process
        self.solving_job = shlex.join(subprocesses.job_command(folder, "solving", local))
        self.drawing_job = shlex.join(subprocesses.job_command(folder, "drawing", local))

    def path(self, name: str) -> str:
        return self._frozen.prefix + name

    def receipt(self, shard: int | str) -> str:
        """The file that says that this shard was solved. It belongs to this run alone."""
        return f"{self._folder}/solved/{shard}"

    def collected(self, alias: str) -> str:
        return f"{self._folder}/collected/{alias}"

    @staticmethod
    def pattern(names: Iterable[str]) -> str:
        return "|".join(map(re.escape, names)) or "(?!)"

    def sweeps_keeping(self, keep: str) -> list[str]:
        return [name for name, sweep in self._frozen.sweeps.items() if sweep.keep == keep]

    def shard_cost(self, wildcards: Any) -> Cost:
        return self._frozen.shards[int(wildcards.shard)]

    def shard_priority(self, wildcards: Any) -> int:
        """Above that of all other jobs. The plan lists the dearest shards first."""
        return len(self._frozen.shards) - int(wildcards.shard)

    def collect_cost(self, wildcards: Any) -> Cost:
        return self._frozen.sweeps[self.sweep_of(wildcards.alias)].collecting

    def always_run(self, wildcards: Any) -> list[str]:
        """An input function that forces `plan`, and so each job that has it as an input."""
        if self._workflow.is_main_process:
            self._workflow.dag.forcefiles.add(self.plan_record)
        return []

    def inputs(self, stage: str, sweep: str = "") -> list[Any]:
        """A job's inputs. Jobs that the plan calls stale depend on it; the rest ignore dates."""
        if stage == "report":
            stale = self._frozen.report["stale"]
            files = [
                self.path(f"{name}/{kind}.csv")
                for name, planned in self._frozen.sweeps.items()
                for kind in SECTIONS
                if kind in planned.recipes
            ]
        else:
            planned = self._frozen.sweeps[sweep]
            stale = stage in planned.stale
            if stage == "collect":
                shards = {n for _, solved_by in planned.shards.values() for n in solved_by}
                files = [self.receipt(shard) for shard in sorted(shards)]
            else:
                files = [self.path(f"{sweep}/summary.nc")]
        return [self.plan_record, *files] if stale else [ancient(file) for file in files]

    def start(self) -> None:
        with _plain_errors():
            if self._run:
                atexit.register(self._run.close)
                self._run.start()
            (self._frozen.folder / "started").touch()

    def finish(self, succeeded: bool = True) -> None:
        if not self._run:
            return
        from evo.workflow.messages import outcome

        if succeeded:
            self._run.note_files()
        cautions, failures = outcome(self._run.plan)
        say("warning", *cautions)
        say("error", *failures)
        self._run.close()
        if failures and succeeded:
            raise WorkflowError("Some points failed. The rest are in the datasets and the report.")
