"""The most time and memory that a job may ask for. A request above them would wait for ever."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from evo.workflow.slurm.commands import ask, rows, settings, user

_MEGABYTES = {"": 1, "K": 1 / 1024, "M": 1, "G": 1024, "T": 1024**2}
_CLUSTER_RESOURCES = ("cluster", "clusters", "slurm_cluster")


class Place(NamedTuple):
    """Where a job goes. An empty name stands for the default."""

    partitions: str = ""  # divided by commas
    cluster: str = ""
    account: str = ""
    qos: str = ""

    @classmethod
    def of(cls, resources: Mapping[str, Any], qos: str | None = None) -> "Place":
        """The place that a job's Snakemake resources name. `qos` is that of --slurm-qos."""
        cluster = next(filter(None, map(resources.get, _CLUSTER_RESOURCES)), "")
        account = resources.get("slurm_account") or os.environ.get("SBATCH_ACCOUNT", "")
        qos = qos or resources.get("qos") or os.environ.get("SBATCH_QOS", "")
        partitions = resources.get("slurm_partition") or ""
        return cls(str(partitions), str(cluster), str(account), str(qos))


class Limit(NamedTuple):
    most: int
    owner: str  # as in "the partition short"
    resource: str  # the Snakemake resource that chooses another owner


class Limits(NamedTuple):
    minutes: Limit | None = None
    mem_mb: Limit | None = None

    @property
    def most_minutes(self) -> int | None:
        return self.minutes.most if self.minutes else None


NO_LIMITS = Limits()


def _minutes(text: str) -> int | None:
    """The minutes in [days-][hours:]minutes:seconds, or None for any other text."""
    if not (match := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", text)):
        return None
    days, hours, minutes = (int(part or 0) for part in match.groups())
    return max(1, 1440 * days + 60 * hours + minutes)


def _whole(text: str) -> int | None:
    return int(text) if text.isdecimal() else None


def _memory(trackables: str) -> int | None:
    """The least megabytes in lists such as `cpu=4,mem=2G`."""
    sizes = re.findall(r"\bmem=([\d.]+)([KMGT]?)", trackables)
    return min((int(float(size) * _MEGABYTES[unit]) for size, unit in sizes), default=None)


def _limits(minutes: int | None, mem_mb: int | None, owner: str, resource: str) -> Limits:
    return Limits(*(Limit(most, owner, resource) if most else None for most in (minutes, mem_mb)))


def _tightest(*several: Limits) -> Limits:
    return Limits(*(min(filter(None, each), default=None) for each in zip(*several, strict=True)))


def _loosest(*several: Limits) -> Limits:
    return Limits(*(max(each) if all(each) else None for each in zip(*several, strict=True)))


def _first_set(*several: Limits) -> Limits:
    return Limits(*(next(filter(None, each), None) for each in zip(*several, strict=True)))


def _of_partition(partition: dict[str, str], config: dict[str, str], cluster: str) -> Limits:
    """Its time, and the memory of its roomiest node, as far as one job may take it."""
    name = partition["PartitionName"]
    asked = "--noheader", "--exact", "--all", "--format=%R|%m|%c"
    per_node, per_cpu = (
        _whole(partition.get(key, "")) or _whole(config.get(key, ""))
        for key in ("MaxMemPerNode", "MaxMemPerCPU")
    )
    rooms = []
    for owner, memory, cpus in rows(ask("sinfo", *asked, clusters=[cluster])):
        if owner != name:
            continue
        # A node whose memory was never declared has 1 MB.
        sizes = int(memory.rstrip("+")), per_node, (per_cpu or 0) * int(cpus.rstrip("+"))
        rooms.append(min((size for size in sizes if size and size > 1), default=0))
    minutes = _minutes(partition.get("MaxTime", ""))
    return _limits(minutes, max(rooms, default=0), f"the partition {name}", "slurm_partition")


def _accounting(*query: str) -> list[list[str]]:
    return rows(ask("sacctmgr", "--noheader", "--parsable2", "show", *query))


def _of_qos(name: str) -> tuple[Limits, bool]:
    """Its limits, and whether it lifts the partition's limit on time."""
    if name not in ("", "N/A"):
        fields = "format=Flags,MaxWall,MaxTRES,MaxTRESPerNode,MaxTRESPU"
        for flags, wall, *trackables in _accounting("qos", f"name={name}", fields):
            memory = _memory(",".join(trackables))
            found = _limits(_minutes(wall), memory, f"the QOS {name}", "qos")
            return found, "PartitionTimeLimit" in flags
    return NO_LIMITS, False


def _of_account(place: Place, partition: str, cluster: str) -> tuple[Limits, str]:
    """The limits of this user's account, and its default QOS."""
    defaults = _accounting("user", user(), "format=User,DefaultAccount")
    account = place.account or next((name for _, name in defaults), "")
    which = f"user={user()}", f"account={account}", f"cluster={cluster}"
    fields = "format=Partition,DefaultQOS,QOS,MaxWall,MaxTRES,MaxTRESPerNode"
    by_partition = {own: rest for own, *rest in _accounting("association", *which, fields)}
    if not (found := by_partition.get(partition) or by_partition.get("")):
        return NO_LIMITS, ""
    default, allowed, wall, *trackables = found
    memory = _memory(",".join(trackables))
    qos = default or ("normal" if "," in allowed else allowed)
    return _limits(_minutes(wall), memory, f"the account {account}", "slurm_account"), qos


def _in_partition(place: Place, partition: dict[str, str], config: dict[str, str]) -> Limits:
    """As SLURM ranks them, a partition's QOS overrules the job's, and that the account."""
    own = _of_partition(partition, config, place.cluster)
    if "limits" not in config.get("AccountingStorageEnforce", ""):
        return own
    account, usual_qos = _of_account(place, partition["PartitionName"], config["ClusterName"])
    of_partition, _ = _of_qos(partition.get("QoS", ""))
    of_job, lifts_time = _of_qos(place.qos or usual_qos)
    if lifts_time:
        own = own._replace(minutes=None)
    return _tightest(own, _first_set(of_partition, of_job, account))


def limits_of(place: Place) -> Limits:
    """The limits there. With several partitions the loosest, since a job needs only one of them."""
    clusters = [place.cluster]
    config = settings(ask("scontrol", "show", "config", clusters=clusters))
    listed = ask("scontrol", "--all", "--oneliner", "show", "partition", clusters=clusters)
    partitions = [settings(line) for line in (listed or "").splitlines()]
    if place.partitions:
        used = [x for x in partitions if x.get("PartitionName") in place.partitions.split(",")]
    else:
        used = [x for x in partitions if x.get("Default") == "YES"]
    return _loosest(*(_in_partition(place, partition, config) for partition in used))
