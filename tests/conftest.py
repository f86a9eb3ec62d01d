import os

import pytest

from tests.workflow.project import Project

# Tests run side by side, and a thread pool in each would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# They start hundreds of processes, each of which would compile its modules again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture
def project(tmp_path):
    """An empty folder in which to run the real command."""
    with Project(tmp_path / "project") as made:
        yield made
