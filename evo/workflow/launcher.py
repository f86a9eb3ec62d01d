"""`evo run`: plan, hand the frozen plan to Snakemake, and tell the user how it goes."""

import json
import os
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

from evo.workflow import RunError, subprocesses, tell
from evo.workflow.frozen import PLAN_VARIABLE
from evo.workflow.options import Options

if TYPE_CHECKING:
    from evo.workflow.run import Run

_PATIENCE_SECONDS = 60  # for Snakemake to cancel cluster jobs


class Outcome(NamedTuple):
    results: Path
    sweeps: list[str]  # those whose datasets are up to date
    failures: list[str]  # a text for each sweep with failed points
    report: Path | None  # if it is up to date


class Snakemake:
    """Snakemake in a process of its own, with its output going to the log."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            subprocesses.command("standby"),
            env=os.environ | subprocesses.variables(),
            stdin=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        self.tail: deque[str] = deque(maxlen=40)
        self.said: set[str] = set()
        self._is_relayed = False

    def start(self, run: "Run", options: Options, log: Path) -> threading.Thread:
        assert self.process.stdin
        variables = run.variables | {PLAN_VARIABLE: quote(str(run.frozen.folder))}
        orders = options.orders(run.results.root) | {"variables": variables}
        log.parent.mkdir(exist_ok=True)
        file = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        with suppress(BrokenPipeError):  # if it could not even load, its output says why
            self.process.stdin.write(json.dumps(orders).encode() + b"\n")
            self.process.stdin.flush()
        reader = threading.Thread(target=self._relay, args=(file,), daemon=True)
        reader.start()
        self._is_relayed = True
        return reader

    def _relay(self, log: int) -> None:
        """Copy the output to the log. Jobs' own messages also reach the user, full disk or not."""
        assert self.process.stderr
        for raw in self.process.stderr:
            with suppress(OSError):
                os.write(log, raw)
            line = raw.decode(errors="replace").rstrip()
            self.tail.append(line)
            if line.startswith("evo: "):
                self.say_once(line)
        os.close(log)
        self.process.stderr.close()

    def say_once(self, line: str) -> None:
        if line not in self.said:
            self.said.add(line)
            tell(line)

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_PATIENCE_SECONDS)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        assert self.process.stdin and self.process.stderr
        with suppress(BrokenPipeError):
            self.process.stdin.close()
        if not self._is_relayed:
            self.process.stderr.close()


def _failure(run: "Run", snakemake: Snakemake, log: Path, since: float) -> RunError:
    """The run's error, with its causes as notes. Jobs on a cluster speak only in their logs."""
    for path in sorted(run.results.logs.rglob("*.log")):
        if path != log and path.stat().st_mtime >= since:
            lines = path.read_text(errors="replace").splitlines()
            for line in lines:
                if line.startswith("evo: error: "):
                    snakemake.say_once(line)
            if "Traceback (most recent call last):" in lines:
                snakemake.say_once(f"evo: error: a job stopped with {lines[-1]} (see {path})")
    error = RunError(f"the run did not finish. Finished shards are kept, and the log is {log}")
    causes = sorted(line for line in snakemake.said if line.startswith("evo: error: "))
    if not causes:
        tell("\n".join(snakemake.tail))
    for cause in causes:
        error.add_note(cause.removeprefix("evo: error: "))
    return error


def _execute(run: "Run", snakemake: Snakemake, options: Options) -> None:
    from evo.workflow.progress import Display

    log = run.results.logs / "snakemake.log"
    since = time.time() - 1
    reader = snakemake.start(run, options, log)
    try:
        with closing(Display(run.frozen)) as display:
            while reader.is_alive() and snakemake.process.poll() is None:
                reader.join(1 if options.cluster else 0.2)
                if _has_started(run):
                    display.update()
    except KeyboardInterrupt:
        tell("evo: stopping")
        run.stop_jobs()
        snakemake.interrupt()
        raise
    status = snakemake.process.wait()
    run.stop_jobs()
    reader.join(5)
    if status:
        raise _failure(run, snakemake, log, since)


def _has_started(run: "Run") -> bool:
    """Whether Snakemake runs jobs, which it does not with flags such as -n and --report."""
    return (run.frozen.folder / "started").exists()


def launch(
    given: Path | Mapping[str, Any],
    results_path: str | os.PathLike[str] | None,
    options: Options,
    warn: Callable[[str], None],
) -> Outcome:
    """Run the study in this file or with these keys. Raises RunError if a job fails for good."""
    options.check_scheduler()
    with closing(Snakemake()) as snakemake:
        from evo.workflow import messages
        from evo.workflow.run import Run, open_study

        study, results = open_study(given, results_path)
        prefix = options.prefix(results.root)
        run = Run(study, results, options.sizing, prefix, options.reuse, options.limits)
        with closing(run):
            needs_snakemake = run.plan.report_stale or bool(options.flags)
            if needs_snakemake:
                run.start()
            elif os.access(results.records / "lock", os.W_OK):  # a reader needs no lock
                run.lock()
            tell(messages.headline(run.plan))
            for text in run.warnings:
                warn(text)
            if needs_snakemake:
                _execute(run, snakemake, options)
                if not _has_started(run) and run.plan.report_stale:
                    return Outcome(results.root, [], [], None)
            run.note_files()
            cautions, failures = messages.outcome(run.plan)
            for text in cautions:
                warn(text)
            report = results.report if messages.report_is_current(run.plan) else None
            return Outcome(results.root, [*messages.current_datasets(run.plan)], failures, report)
