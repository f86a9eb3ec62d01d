"""Patches to Snakemake's internals, where its habits would cost a user's results or time.

Each has a test that fails without it.
"""

import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.jobs import Job
from snakemake_interface_executor_plugins import utils
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

_format_cli_value = utils.format_cli_value


def _for_the_shell(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
    formatted = _format_cli_value(value, quote=quote, base64_encode=base64_encode)
    return shlex.quote(value) if isinstance(value, str) and formatted == repr(value) else formatted


def patch_quoting() -> None:
    """Snakemake quotes a cluster job's arguments as Python does, which a shell reads otherwise.

    So a folder named `Zoë's "$x"` would break the job's script, or expand `$x`.
    """
    utils.format_cli_value = _for_the_shell


def spare_outputs(rules: Iterable[str]) -> None:
    """Snakemake deletes a job's outputs before it starts, and again if it fails.

    The jobs of these rules replace theirs by rename, so the earlier ones can stay. Snakemake's own
    way to keep them, `update`, copies each dataset, and writes it back in place after a failure.
    """
    spared = set(rules)
    usual_removal, usual_cleanup = Job.remove_existing_output, Job.cleanup

    async def remove_existing_output(job: Any) -> None:
        if job.rule.name not in spared:
            await usual_removal(job)
        for log in job.log:
            await log.remove(remove_non_empty_dir=False)

    async def cleanup(job: Any, *arguments: Any, **options: Any) -> None:
        if job.rule.name not in spared:
            await usual_cleanup(job, *arguments, **options)

    Job.remove_existing_output = remove_existing_output  # type: ignore[method-assign,assignment]
    Job.cleanup = cleanup  # type: ignore[method-assign,assignment]


def use_own_slurm_executor(record: Path) -> None:
    """Let `--executor slurm` stand for evo's subclass of it. `record` gets what waits, and why."""
    if "snakemake_executor_plugin_slurm" in sys.modules:
        from evo.workflow.slurm.executor import Executor

        Executor.record = record
        ExecutorPluginRegistry().get_plugin("slurm").executor = Executor
