"""A sweep's results as the report sees them, and numbers in words."""
