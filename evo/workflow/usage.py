"""What a job used, in the columns of Snakemake's benchmark files.

The job measures itself, since Snakemake would see only the client of a fork.
"""

import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

_RSS_UNITS_A_MB = 2**20 if sys.platform == "darwin" else 2**10
_BLOCKS_A_MB = 2**11


@contextmanager
def recorded(path: Path) -> Iterator[None]:
    """Write the time and memory of the work inside to `path`, if it succeeds."""
    started, processor_started = time.perf_counter(), time.process_time()
    yield
    seconds = time.perf_counter() - started
    processor_seconds = time.process_time() - processor_started
    used = resource.getrusage(resource.RUSAGE_SELF)
    columns = {
        "s": f"{seconds:.4f}",
        "h:m:s": str(timedelta(seconds=int(seconds))),
        "max_rss": f"{used.ru_maxrss / _RSS_UNITS_A_MB:.2f}",
        "max_vms": "NA",
        "max_uss": "NA",
        "max_pss": "NA",
        "io_in": f"{used.ru_inblock / _BLOCKS_A_MB:.2f}",
        "io_out": f"{used.ru_oublock / _BLOCKS_A_MB:.2f}",
        "mean_load": f"{100 * processor_seconds / seconds:.2f}",
        "cpu_time": f"{processor_seconds:.2f}",
    }
    with suppress(OSError):  # the job's results are whole, even if this finds the disk full
        path.write_text("\t".join(columns) + "\n" + "\t".join(columns.values()) + "\n")
