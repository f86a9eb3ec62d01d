"""A sweep's labelled datasets and tables: writing them, and opening them."""
