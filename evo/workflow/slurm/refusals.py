"""What it means when SLURM turns a job down, or keeps it waiting."""

import re

#: These lift as other jobs end.
_SUBMIT_LIMIT = re.compile(r"\w*(?:MaxSubmit|GrpSubmit)\w*")
#: sbatch's words for a controller that is busy, full or restarting.
_PASSING = re.compile(
    "Socket timed out|Unable to contact|temporarily unavailable|Zero Bytes were transmitted"
    "|Connection refused|queue is full",
    re.IGNORECASE,
)
#: The reasons for which a queued job will never start as it is.
_HOPELESS = re.compile(
    r"PartitionTimeLimit|MaxMemPerLimit|PartitionConfig|(Account|QOS)NotAllowed|Invalid(Account|QOS)"
    r"|QOSMin\w+|(QOS|Assoc)Max\w+Per(Job|Node)\w*"
)
_SHORTER = "--shard-seconds, or `-- --set-resources simulate:runtime=MINUTES`"
#: Words in a refusal, with the flags that mend it. The first that fits is taken.
_MENDS = {
    r"Time ?Limit(?!s)|WallDuration": f"ask for less time with {_SHORTER}",
    r"Mem": "ask for less memory with `-- --set-resources simulate:mem_mb=MEGABYTES`",
    r"Invalid ?Account|AccountNot|account \S+ appears": (
        "name your account with `-- --default-resources slurm_account=NAME`"
    ),
    r"Partition": "choose a partition with `-- --default-resources slurm_partition=NAME`",
    r"QOS": "choose a QOS with `-- --slurm-qos NAME`",
}
_OTHERWISE = "change the request with `-- --default-resources`, as docs/cluster.md shows"


def words_of(message: str) -> str:
    """sbatch's own words in the plugin's message, on one line."""
    quoted = re.search(r"message was '(.*?)'\.\n", message, re.DOTALL)
    text = quoted[1] if quoted else message.removeprefix("Job submission failed with exception: ")
    text = re.sub(r"sbatch: error: |Batch job submission failed: ", "", text)
    return "; ".join(line.strip() for line in text.splitlines() if line.strip()).replace(":;", ":")


def reason_to_wait(words: str) -> str | None:
    """Why this refusal will pass, or None if it will not. A killed sbatch says nothing."""
    if limit := _SUBMIT_LIMIT.search(words):
        return limit[0]
    return "SLURM does not answer" if not words or _PASSING.search(words) else None


def is_hopeless(reason: str) -> bool:
    return bool(_HOPELESS.fullmatch(reason))


def refusal(rule: str, words: str) -> str:
    """The one line for a job that cannot run: SLURM's reason, and the flag that mends it."""
    mends = (mend for sign, mend in _MENDS.items() if re.search(sign, words, re.IGNORECASE))
    mend = next(mends, _OTHERWISE).replace("simulate:", f"{rule}:")
    return f"SLURM will not run the job `{rule}` ({words}); {mend}"
