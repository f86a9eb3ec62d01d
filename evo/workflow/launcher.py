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

from evo.workflow import say, subprocesses
from evo.workflow.frozen import PLAN_VARIABLE
from evo.workflow.options import Options

if TYPE_CHECKING:
    from evo.workflow.run import Run

_PATIENCE_SECONDS = 60  # for Snakemake to cancel cluster jobs


class Snakemake:
    """Snakemake in a process of its own, with its output going to the log."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            subprocesses.command("standby"),
            # evo has read that variable already, and passes the profile on by its path.
            env={k: v for k, v in os.environ.items() if k != "SNAKEMAKE_PROFILE"}
            | subprocesses.variables(),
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

    def say_once(self, line: str) -> None:
        if line not in self.said:
            self.said.add(line)
            print(line, file=sys.stderr)

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_PATIENCE_SECONDS)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()


def _explain_failure(run: "Run", snakemake: Snakemake, log: Path, since: float) -> None:
    """Print the errors in the jobs' logs, where alone jobs on a cluster speak."""
    for path in sorted(run.results.logs.rglob("*.log")):
        if path != log and path.stat().st_mtime >= since:
            lines = path.read_text(errors="replace").splitlines()
            for line in lines:
                if line.startswith("evo: error: "):
                    snakemake.say_once(line)
            if "Traceback (most recent call last):" in lines:
                snakemake.say_once(f"evo: error: a job stopped with {lines[-1]} (see {path})")
    if not any(line.startswith("evo: error: ") for line in snakemake.said):
        print("\n".join(snakemake.tail), file=sys.stderr)
    say("error", f"the run did not finish. Finished shards are kept, and the log is {log}")


def _execute(run: "Run", snakemake: Snakemake, options: Options) -> bool:
    from evo.workflow.progress import Display

    log = run.results.logs / "snakemake.log"
    since = time.time() - 1
    reader = snakemake.start(run, options.arguments(run.results.root), log)
    try:
        with Display(run.frozen) as display:
            while reader.is_alive() and snakemake.process.poll() is None:
                reader.join(1 if options.cluster else 0.2)
                if _has_started(run):
                    display.update()
    except KeyboardInterrupt:
        print("evo: stopping", file=sys.stderr)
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
    """Whether Snakemake runs jobs, which it does not with flags such as -n and --report."""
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
            print(messages.headline(run.plan), file=sys.stderr)
            say("warning", *run.warnings)
            if needs_snakemake:
                if not _execute(run, snakemake, options):
                    return 1
                if not _has_started(run) and run.plan.report_stale:
                    return 0
            run.note_files()
            some_failed = messages.say_outcome(run.plan)
            if messages.report_is_current(run.plan):
                print(f"Report: {results.report}")
            return 1 if some_failed else 0
