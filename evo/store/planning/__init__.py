"""What a study wants, what of it is missing or stale, and how that is packed into jobs."""
