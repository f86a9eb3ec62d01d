"""Solved points on disk: shards, the plan of what is missing, and each sweep's datasets."""

#: The layout of shards and datasets. A release reads every version up to its own.
FORMAT_VERSION = 2
#: Counts the times that verdicts were corrected. A shard with a lower number may hold false ones.
VERDICTS_VERSION = 1
