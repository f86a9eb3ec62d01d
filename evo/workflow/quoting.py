"""Snakemake quotes a cluster job's arguments as Python does, which a shell may read otherwise."""

import shlex
from typing import Any

from snakemake_interface_executor_plugins import utils

_format_cli_value = utils.format_cli_value


def _for_the_shell(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
    formatted = _format_cli_value(value, quote=quote, base64_encode=base64_encode)
    return shlex.quote(value) if isinstance(value, str) and formatted == repr(value) else formatted


def mend_quoting() -> None:
    """Without this, a folder named `Zoë's "$x"` breaks the job's script, or expands `$x`."""
    utils.format_cli_value = _for_the_shell
