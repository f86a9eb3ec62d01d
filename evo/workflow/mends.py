"""Two habits of Snakemake that would cost a user's results. Both mends use its internals."""

import shlex
from typing import Any

from snakemake.jobs import Job
from snakemake_interface_executor_plugins import utils

_format_cli_value = utils.format_cli_value


def _for_the_shell(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
    formatted = _format_cli_value(value, quote=quote, base64_encode=base64_encode)
    return shlex.quote(value) if isinstance(value, str) and formatted == repr(value) else formatted


def mend_quoting() -> None:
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
