"""`evo run`: plan, hand the frozen plan to Snakemake, and tell the user how it goes."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from evo.workflow import python
from evo.workflow.frozen import PLAN_VARIABLE
from evo.workflow.options import Options

if TYPE_CHECKING:
    from evo.workflow.run import Run

_PATIENCE_SECONDS = 60  # for Snakemake to cancel cluster jobs


def say(text: str) -> None:
    print(text, file=sys.stderr)


class Snakemake:
    """Snakemake in a process of its own, with its output going to the log."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            python.command("standby"),
            # evo has read that variable already, and passes the profile on by its path.
            env={k: v for k, v in os.environ.items() if k != "SNAKEMAKE_PROFILE"}
            | python.variables(),
            stdin=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        self.tail: deque[str] = deque(maxlen=40)
        self.said: set[str] = set()

    def start(self, run: "Run", arguments: list[str], log: Path) -> threading.Thread:
        assert self.process.stdin
        orders = {
            "folder": str(run.frozen.results.root),
            "variables": {PLAN_VARIABLE: quote(str(run.frozen.folder))},
            "arguments": arguments,
        }
        log.parent.mkdir(exist_ok=True)
        file = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        with suppress(BrokenPipeError):  # if it could not even load, its output says why
            self.process.stdin.write(json.dumps(orders).encode() + b"\n")
            self.process.stdin.flush()
        reader = threading.Thread(target=self._relay, args=(file,), daemon=True)
        reader.start()
        return reader

    def _relay(self, log: int) -> None:
        """Jobs' own messages reach the user once each, even when the log's disk is full."""
        assert self.process.stderr
        for raw in self.process.stderr:
            with suppress(OSError):
                os.write(log, raw)
            line = raw.decode(errors="replace").rstrip()
            self.tail.append(line)
            if line.startswith("evo: ") and line not in self.said:
                self.said.add(line)
                say(line)
        os.close(log)

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_PATIENCE_SECONDS)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()


def _explain_failure(run: "Run", snakemake: Snakemake, log: Path, since: float) -> None:
    """Jobs on a cluster speak only in their own logs."""
    for path in sorted(run.results.logs.rglob("*.log")):
        if path != log and path.stat().st_mtime >= since:
            lines = path.read_text(errors="replace").splitlines()
            errors = [line for line in lines if line.startswith("evo: error: ")]
            if "Traceback (most recent call last):" in lines:
                errors.append(f"evo: error: a job stopped with {lines[-1]} (see {path})")
            for line in errors:
                if line not in snakemake.said:
                    snakemake.said.add(line)
                    say(line)
    if not any(line.startswith("evo: error: ") for line in snakemake.said):
        say("\n".join(snakemake.tail))
    say(f"evo: error: the run did not finish. Finished shards are kept, and the log is {log}")


def _execute(run: "Run", snakemake: Snakemake, options: Options) -> bool:
    from evo.workflow.progress import Display

    log, since = run.results.logs / "snakemake.log", time.time() - 1
    reader = snakemake.start(run, options.arguments(run.results.root), log)
    try:
        with Display(run.frozen) as display:
            while reader.is_alive() and snakemake.process.poll() is None:
                reader.join(1 if options.cluster else 0.2)
                if _has_started(run):
                    display.update()
    except KeyboardInterrupt:
        say("evo: stopping")
        run.stop_jobs()
        snakemake.interrupt()
        raise
    status = snakemake.process.wait()
    run.stop_jobs()
    reader.join(5)
    if status:
        _explain_failure(run, snakemake, log, since)
    return status == 0


def _has_started(run: "Run") -> bool:
    """Flags such as -n and --report make Snakemake run no job."""
    return (run.frozen.folder / "started").exists()


def launch(study_path: Path, results_path: Path | None, options: Options) -> int:
    """Run a study, and return the exit status."""
    options.check_scheduler()
    with closing(Snakemake()) as snakemake:
        from evo.workflow import messages
        from evo.workflow.run import Run, open_study

        study, results = open_study(study_path, results_path)
        with closing(Run(study, results, options.sizing, "", options.reuse, options.limits)) as run:
            needs_snakemake = run.plan.report_stale or bool(options.flags)
            if needs_snakemake:
                run.start()
            elif os.access(results.records / "lock", os.W_OK):  # a reader needs no lock
                run.lock()
            say(messages.headline(run.plan))
            for text in run.warnings:
                say(f"evo: warning: {text}")
            if needs_snakemake:
                if not _execute(run, snakemake, options):
                    return 1
                if not _has_started(run) and run.plan.report_stale:
                    return 0
            run.note_files()
            caveats, failures = messages.outcome(run.plan)
            for kind, texts in (("warning", caveats), ("error", failures)):
                for text in texts:
                    say(f"evo: {kind}: {text}")
            if messages.report_is_current(run.plan):
                print(f"Report: {results.report}")
            return 1 if failures else 0
