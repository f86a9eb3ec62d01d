"""The HTML page, put together from what the sections left."""
