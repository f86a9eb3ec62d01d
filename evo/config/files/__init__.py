"""Reading files as people save them: the study, and its tables."""
