"""How much a study may write, and how much a job holds in memory."""

#: The most that a study's datasets may take on disk. Its shards take about as much again.
MAX_OUTPUT_BYTES = 10**12

#: Jobs solve, read and write in pieces of this size, so their memory is the same for any sweep.
BYTES_AT_ONCE = 64 * 2**20


def readable_size(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5 or unit == "TB":
            break
        size /= 1000
    return f"{size:,.0f} {unit}" if size >= 9.95 or unit == "bytes" else f"{size:.1f} {unit}"


def readable_time(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"
