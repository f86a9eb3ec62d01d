"""The plugin's SLURM executor, changed where it would wait for ever, give up or pester SLURM."""

import asyncio
import os
import shlex
import threading
import time
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import snakemake_executor_plugin_slurm as plugin
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from evo.store.files import write_json
from evo.workflow import say, tell
from evo.workflow.slurm import commands, refusals
from evo.workflow.slurm.limits import Place, limits_of

#: The states from which a job will not come back.
_ENDED = {"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "TIMEOUT"}
_RUNNING = {"RUNNING", "COMPLETING", "CONFIGURING"}
#: While no job changes its state, each pause grows by this factor, up to a multiple of the first.
_BACK_OFF, _LONGEST_PAUSE = 1.25, 12


class Executor(plugin.Executor):
    """Fits requests to the limits, waits at a submit limit, and follows its jobs with squeue."""

    #: The file that gets what waits, and why.
    record: ClassVar[Path]

    def __init__(self, workflow: Any, logger: Any) -> None:
        self._submitting = threading.RLock()
        self._stopping = False
        self._held: deque[Any] = deque()  # jobs that wait for a slot
        self._held_for = ""
        self._refused: set[tuple[str, int]] = set()  # rules, each at an attempt
        self._clusters: set[str] = set()
        self._limits_of = cache(limits_of)
        self._tell_once = cache(say)
        self._last_seen: dict[str, commands.Job] = {}
        self._first_pause = workflow.executor_settings.init_seconds_before_status_checks
        self._pause = self._first_pause
        super().__init__(workflow, logger)

    def run_job(self, job: Any) -> None:
        """Submit the job, or put it behind those that wait for a slot."""
        with self._submitting:
            if self._held:
                self._held.append(job)
            else:
                self._submit(job)

    def _submit(self, job: Any) -> None:
        if self._stopping:
            return
        if (job.name, job.attempt) in self._refused:
            self._give_up(SubmittedJobInfo(job))
            return
        with suppress(plugin.WorkflowError):  # the plugin meets it again, and reports it
            self._fit(job)
        super().run_job(job)

    def _fit(self, job: Any) -> None:
        """Lower the job's time and memory to the limits of the place that it goes to."""
        place = Place.of(job.resources, self.workflow.executor_settings.qos)
        place = place._replace(partitions="".join(shlex.split(self.get_partition_arg(job))[1:]))
        self._clusters.add(place.cluster)
        limits = self._limits_of(place)
        for resource, unit, limit in (
            ("runtime", "minutes", limits.minutes),
            ("mem_mb", "MB", limits.mem_mb),
        ):
            wanted = job.resources.get(resource)
            if limit and isinstance(wanted, int) and wanted > limit.most:
                setattr(job.resources, resource, limit.most)
                self._tell_once(
                    "warning",
                    f"{limit.owner} allows a job {limit.most:,} {unit}, so evo asks for no more. "
                    f"If that is too little, use `-- --default-resources {limit.resource}=OTHER`",
                )

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        self._pause = self._first_pause
        super().report_job_submission(job_info, register_job)

    def report_job_error(self, job_info: Any, msg: str | None = None, **more: Any) -> None:
        """A job without a number was turned down by sbatch, which a retry would not change."""
        if job_info.external_jobid is not None:
            super().report_job_error(job_info, msg, **more)
            return
        self.logger.info(msg)
        words = refusals.words_of(msg or "")
        reason = refusals.reason_to_wait(words)
        if self._failed_nodes and "node configuration" in words:  # no other node is left
            self._failed_nodes.clear()
            reason = "their node has failed"
        if reason:
            self._held.appendleft(job_info.job)
            self._held_for = reason
        else:
            self._refuse(job_info, words)

    def _refuse(self, job_info: Any, words: str) -> None:
        job = job_info.job
        self._refused.add((job.name, job.attempt))
        self._tell_once("error", refusals.refusal(job.name, words))
        self._give_up(job_info)

    def _give_up(self, job_info: Any) -> None:
        """Fail the job as if this were its last attempt."""
        job_info.job.attempt = job_info.job.restart_times + 1
        super().report_job_error(job_info, "SLURM will not run it. ")

    def _submit_held(self) -> None:
        """Submit the jobs that wait for a slot, until one is held again."""
        while self._held:
            with self._submitting:
                job = self._held.popleft()
                self._submit(job)
                if self._held and self._held[0] is job:
                    return

    def _settle(self, job_info: Any, seen: commands.Job) -> bool:
        """Report a job that has ended, or never will. False if it goes on."""
        number, log = job_info.external_jobid, job_info.aux.get("slurm_logfile")
        # A job may take a moment to appear, or to be queued again.
        lasts = self._last_seen.get(number) == seen
        lost = lasts and seen.state in ("FORGOTTEN", "PREEMPTED")
        # With several partitions, SLURM gives the reason of only one.
        is_stuck = lasts and seen.state == "PENDING" and "," not in seen.partitions
        if seen.state == "COMPLETED" or (lost and all(map(os.path.exists, job_info.job.output))):
            if log and not self.workflow.executor_settings.keep_successful_logs:
                Path(log).unlink(missing_ok=True)
            self.report_job_success(job_info)
        elif seen.state in _ENDED or lost:
            if seen.state in ("NODE_FAIL", "BOOT_FAIL") and seen.nodes:
                self._failed_nodes.add(seen.nodes)
            tell(f"evo: job {number} ended early: {seen.state.lower().replace('_', ' ')}")
            message = f"SLURM job {number}: {seen.state}. "
            self.report_job_error(job_info, message, aux_logs=[str(log)])
        elif is_stuck and refusals.is_hopeless(seen.reason):
            commands.ask("scancel", number, clusters=self._clusters)
            self._refuse(job_info, seen.reason)
        else:
            return False
        return True

    def _look_up(self, active: list[Any]) -> dict[str, commands.Job]:
        numbers = [job_info.external_jobid for job_info in active]
        known = commands.own_jobs(self.run_uuid, self._clusters) if numbers else {}
        if known is None:
            return dict.fromkeys(numbers, commands.Job("PENDING", "SLURM does not answer"))
        return {number: known.get(number, commands.Job("FORGOTTEN")) for number in numbers}

    def _note_queue(self, jobs: list[commands.Job]) -> None:
        waiting = Counter(
            job.reason if job.state == "PENDING" and job.reason != "None" else job.state.lower()
            for job in jobs
            if job.state not in _RUNNING
        )
        running = len(jobs) - waiting.total()
        waiting += Counter({self._held_for: len(self._held)})
        with suppress(OSError):
            write_json(self.record, {"running": running, "waiting": waiting})

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """The plugin's own check waits for ever for a job that was preempted or forgotten."""
        seen = self._look_up(active_jobs)
        going_on = [x for x in active_jobs if not self._settle(x, seen[x.external_jobid])]
        if seen == self._last_seen and (seen or self._held):
            self._pause = min(_BACK_OFF * self._pause, _LONGEST_PAUSE * self._first_pause)
        else:
            self._pause = self._first_pause
        self._last_seen = seen
        self._submit_held()
        self._note_queue([seen[job_info.external_jobid] for job_info in going_on])
        for job_info in going_on:
            yield job_info

    async def sleep(self) -> None:
        """Pause until the next check. A new job shortens the pause, and the run's end ends it."""
        since = time.monotonic()
        while self.wait and time.monotonic() - since < self._pause:
            await asyncio.sleep(0.1)

    def cancel(self) -> None:
        """Cancel by name, since Snakemake lists no job that it is just submitting or checking."""
        self._stopping = True
        with self._submitting:
            if not commands.cancel(self.run_uuid, self._clusters):
                say("warning", f"SLURM does not answer; run `scancel --name {self.run_uuid}` later")
        self.shutdown()
