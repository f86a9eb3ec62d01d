"""Solved points on disk: shards, the plan of what is missing, and each sweep's datasets."""
