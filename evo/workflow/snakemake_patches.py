"""Patches to Snakemake's internals, where its habits would cost a user's results or time."""

import asyncio
import os
import shlex
import sys
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.jobs import Job
from snakemake_interface_executor_plugins import utils

from evo.store.files import write_json
from evo.workflow import slurm

_format_cli_value = utils.format_cli_value
_USUAL_RATE_LIMIT = (100, 1)  # jobs, and seconds


def _for_the_shell(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
    formatted = _format_cli_value(value, quote=quote, base64_encode=base64_encode)
    return shlex.quote(value) if isinstance(value, str) and formatted == repr(value) else formatted


def patch_quoting() -> None:
    """Snakemake quotes a cluster job's arguments as Python does, which a shell reads otherwise.

    So a folder named `Zoë's "$x"` would break the job's script, or expand `$x`.
    """
    utils.format_cli_value = _for_the_shell


async def _remove_logs(job: Any) -> None:
    for log in job.log:
        await log.remove(remove_non_empty_dir=False)


async def _remove_nothing(*_: Any, **__: Any) -> None:
    pass


def spare_outputs() -> None:
    """Snakemake deletes a job's outputs before it starts, and again if it fails.

    evo's jobs replace theirs by rename, so the earlier ones can stay. Snakemake's own way to keep
    them, `update`, copies each dataset, and writes it back in place after a failure.
    """
    Job.remove_existing_output = _remove_logs  # type: ignore[method-assign,assignment]
    Job.cleanup = _remove_nothing  # type: ignore[method-assign]


def lift_rate_limit(workflow: Any) -> None:
    """Let jobs start at any rate, unless the user has set one. Snakemake has no flag for that.

    Under a limit, each job that ends has Snakemake weigh all waiting jobs once more in every
    later second. So in a large study it spends ever more of a core on that.
    """
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == _USUAL_RATE_LIMIT:
        workflow.scheduler.job_rate_limiter = None


def watch_slurm(record: Path) -> None:
    """The plugin waits for ever for a job that was preempted, or that SLURM has forgotten.

    Here such a job fails, so that Snakemake retries it. `record` gets what waits, and why.
    Snakemake lists no job as active while it checks them, so Ctrl-C then would cancel none.
    """
    if not (plugin := sys.modules.get("snakemake_executor_plugin_slurm")):
        return
    missing_before: set[str] = set()
    last_checked: list[Any] = []

    def cancel(executor: Any) -> None:
        with executor.lock:
            jobs = {job.external_jobid: job for job in [*last_checked, *executor.active_jobs]}
        executor.cancel_jobs(list(jobs.values()))
        executor.shutdown()

    async def check(executor: Any, active: list[Any]) -> AsyncIterator[Any]:
        last_checked[:] = active
        executor.next_seconds_between_status_checks = (
            executor.workflow.executor_settings.init_seconds_before_status_checks
        )
        states: dict[str, tuple[str, str]] | None = {}
        if active:  # the first call can come before the executor has these attributes
            asked = executor.run_uuid, executor._submitted_job_clusters
            states = await asyncio.to_thread(slurm.job_states, *asked)
        running = 0
        waiting: Counter[str] = Counter()
        for job in active:
            number, log = job.external_jobid, job.aux.get("slurm_logfile")
            if states is None:
                state, why = "PENDING", "SLURM does not answer"
            else:
                state, why = states.get(number, ("FORGOTTEN", ""))
            # A job may take a moment to appear, or to be queued again.
            lost = state in ("FORGOTTEN", "PREEMPTED") and number in missing_before
            missing_before.discard(number)
            if state in ("FORGOTTEN", "PREEMPTED"):
                missing_before.add(number)
            if state == "COMPLETED" or (lost and all(map(os.path.exists, job.job.output))):
                if log and not executor.workflow.executor_settings.keep_successful_logs:
                    Path(log).unlink(missing_ok=True)
                executor.report_job_success(job)
            elif state in slurm.ENDED or lost:
                how = state.lower().replace("_", " ")
                print(f"evo: job {number} ended early: {how}", file=sys.stderr)
                executor.report_job_error(
                    job, msg=f"SLURM job {number}: {state}. ", aux_logs=[str(log)]
                )
            else:
                if state in ("RUNNING", "COMPLETING", "CONFIGURING"):
                    running += 1
                else:
                    waiting[why if state == "PENDING" and why != "None" else state.lower()] += 1
                yield job
        with suppress(OSError):
            write_json(record, {"running": running, "waiting": waiting})

    plugin.Executor.check_active_jobs = check
    plugin.Executor.cancel = cancel
