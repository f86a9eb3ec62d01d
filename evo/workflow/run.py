"""One run of a study, from taking the lock to tidying up."""

import os
import pickle
import secrets
import shlex
import shutil
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from evo.config import Study, load_study, study_from_dict
from evo.config.files.text import user_path
from evo.engine.fingerprint import cache_home
from evo.store.datasets import publish
from evo.store.files import UNFINISHED, StoreError, digest, read_record
from evo.store.folder import Checksums, Results
from evo.store.limits import readable_size
from evo.store.planning import studies
from evo.store.planning.packing import Sizing
from evo.store.planning.plan import make_plan
from evo.store.provenance import provenance
from evo.store.shards.inventory import is_intact, shard_files
from evo.workflow import estimate, messages, subprocesses
from evo.workflow.frozen import Cost, FrozenPlan, FrozenSweep
from evo.workflow.lock import Lock, hold_lifeline
from evo.workflow.slurm.limits import NO_LIMITS, Limits


def open_study(
    given: Path | Mapping[str, Any], results: str | os.PathLike[str] | None
) -> tuple[Study, Results]:
    """The study in this file or with these keys, checked, and its results folder."""
    from evo.report import check_report

    study = study_from_dict(given) if isinstance(given, Mapping) else load_study(given)
    check_report(study)
    if results is None:
        root = user_path(study.results, f"{study.path}: results:")
    else:
        root = user_path(results, "the results folder")
    for folder in (root, *root.parents):
        if folder.exists() and not folder.is_dir():
            raise StoreError(f"cannot keep results in {root}: {folder} is a file; name a folder")
    return study, Results(root)


def lock_results(results: Results) -> Lock:
    """Take the lock, and sweep away what killed runs left."""
    lock = Lock(results.records / "lock", results.root)
    shutil.rmtree(results.runs, ignore_errors=True)
    for switch in results.root.glob(f"*/{publish.SWITCH}"):
        publish.settle(switch.parent)
    for depth in ("", "*/", "*/figures/", ".evo/stamps/", ".evo/stamps/*/"):
        for path in results.root.glob(f"{depth}{UNFINISHED}*"):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
    return lock


def _stamps(results: Results) -> list[dict[str, dict[str, str]]]:
    """Every stamp, but those that a killed run left half written: taking the lock removes them."""
    paths = sorted(results.records.glob("stamps/**/*.json"))
    return [read_record(path) for path in paths if not path.name.startswith(UNFINISHED)]


class Run:
    """Making one only plans, and writes nothing."""

    def __init__(
        self,
        study: Study,
        results: Results,
        sizing: Sizing,
        prefix: str,
        reuse: bool = False,
        limits: Limits = NO_LIMITS,
    ) -> None:
        self.results = results
        self._planned_against = digest(_stamps(results))
        self.plan = plan = make_plan(study, results, sizing, reuse)
        self.warnings = messages.warnings(plan, limits)
        self.frozen = FrozenPlan(
            folder=results.runs.absolute() / secrets.token_hex(4),
            prefix=prefix,
            provenance=provenance(),
            shards=[Cost(x.points, x.seconds, x.memory) for x in plan.shards],
            sweeps={
                name: FrozenSweep(
                    keep=sweep.wanted.layout.contents.keep,
                    shards=sweep.shards,
                    recipes=sweep.recipes,
                    stale=sweep.stale,
                    collecting=estimate.collecting(sweep.wanted.layout),
                )
                for name, sweep in plan.sweeps.items()
            },
            report={
                "recipe": plan.report_recipe,
                "stale": plan.report_stale,
                "text": study.text,
                "options": study.report,
            },
            study=studies.name_of(study, results),
            points=plan.points,
            stored=plan.stored,
            estimate=[estimate.solving_seconds(plan), estimate.finishing_seconds(plan)],
            cluster=sizing.cluster,
        )
        #: What the run's other processes need in their environment.
        self.variables = subprocesses.spare_caches(self.frozen.folder)
        if plan.shards and "EVO_CACHE_DIR" in self.variables:
            self.warnings.append(
                f"{cache_home()} is not writable, so the solver is compiled for this run alone; "
                "to keep it, set EVO_CACHE_DIR to a folder of your own"
            )
        self._lock: Lock | None = None
        self._lifeline: int | None = None
        self._fork_servers: list[subprocess.Popen[bytes]] = []

    def check_writable(self) -> None:
        """Raises StoreError at the first file or folder that the run could not replace."""
        root = self.results.root
        names = ("logs", ".evo", ".snakemake", "figures", *self.plan.sweeps)
        folders = [root / name for name in names]
        paths = [root, self.results.report, self.results.store, *folders]
        paths += [x for folder in folders for x in folder.glob("**/*") if not x.is_symlink()]
        paths = [path for path in paths if path.is_dir() or ".snakemake" not in path.parts]
        if path := next((x for x in paths if x.exists() and not os.access(x, os.W_OK)), None):
            raise StoreError(
                f"{path} is not writable for you, so nothing was changed. Ask its owner to run "
                f"`chmod -R ug+w {shlex.quote(str(root))}`, and in a shared folder to work with "
                "`umask 002`; or use another results folder"
            )

    def _record(self, new: list[str]) -> None:
        """Note the shards that the study uses: those of the plan, and these new ones."""
        used = set(new)
        for sweep in self.plan.sweeps.values():
            used.update(*(shards.stored_in for shards in sweep.shards.values()))
        studies.record(self.plan.study, self.results, sorted(used))

    def lock(self) -> None:
        self._lock = lock_results(self.results)
        if digest(_stamps(self.results)) != self._planned_against:
            raise StoreError(f"another run changed {self.results.root} just now; run again")

    def start(self) -> None:
        """Freeze the plan, with each job's share of it in a file of its own."""
        self.check_writable()
        self.lock()
        needed, free = estimate.disk_bytes(self.plan), estimate.free_bytes(self.results)
        if needed > free:
            raise StoreError(
                f"the disk is too full: this run needs about {readable_size(needed)} in "
                f"{self.results.root}, and {readable_size(free)} is free. Nothing was changed; "
                "free some space (see `evo clean`), lower `keep`, or use another results folder"
            )
        folder = self.frozen.folder
        for name in ("shards", "sweeps", "progress", "failed"):
            (folder / name).mkdir(parents=True)
        for index, part in self.plan.parts():
            with (folder / "shards" / str(index)).open("ab") as file:
                pickle.dump((self.plan.shards[index].kind.keep, part), file)
        for name, sweep in self.plan.sweeps.items():
            with (folder / "sweeps" / name).open("wb") as file:
                parts = {"": sweep.wanted} | sweep.wanted.samples
                pickle.dump({why: (x.layout, x.keys) for why, x in parts.items()}, file, protocol=5)
        self.plan = self.plan.without_points()
        self._record([])
        self.frozen.save()
        self.plan.checksums.save()
        self._lifeline = hold_lifeline(folder / "lifeline")
        if self.plan.shards:
            shutil.rmtree(self.results.logs / "simulate", ignore_errors=True)
        self._redate_future_files()
        self._start_fork_servers()

    def _start_fork_servers(self) -> None:
        """Solving has a server of its own, so that it does not wait for the plotting libraries."""
        stale = {stage for sweep in self.plan.sweeps.values() for stage in sweep.stale}
        needed = {"solving": "collect" in stale, "drawing": bool(stale)}
        for server, is_needed in needed.items():
            if is_needed:
                process = subprocesses.start_fork_server(self.frozen.folder, server, self.variables)
                self._fork_servers += [process] if process else []

    def _redate_future_files(self) -> None:
        """Snakemake fails a job whose input is dated later, as in a copy from another machine."""
        for name in self.plan.checksums.known:
            with suppress(OSError):
                if (self.results.root / name).stat().st_mtime > time.time():
                    os.utime(self.results.root / name)

    def stop_jobs(self) -> None:
        """End the jobs on this machine."""
        if self._lifeline is not None:
            os.close(self._lifeline)
            self._lifeline = None
        for server in self._fork_servers:
            server.kill()
            server.wait()

    def note_files(self) -> None:
        """Record what is on disk now, so that the next plan need not read it all again."""
        checksums = Checksums(self.results)
        checksums.known = self.plan.checksums.known | checksums.known
        for name in shard_files(self.results):
            # A damaged shard goes only once a run has named it.
            if not is_intact(name, checksums) and name in self.plan.inventory.damaged:
                (self.results.root / name).unlink(missing_ok=True)
        for stamp in _stamps(self.results):
            for name in stamp.get("files", ()):
                checksums.of(name)
        self._record([path.read_text() for path in self.frozen.folder.glob("solved/[0-9]*")])
        checksums.drop_missing()
        checksums.save()

    def close(self) -> None:
        self.stop_jobs()
        if self._lock:
            shutil.rmtree(self.frozen.folder, ignore_errors=True)
            for name in self.plan.sweeps:
                shutil.rmtree(publish.staging(self.results.root / name), ignore_errors=True)
            self._lock.release()
            self._lock = None
