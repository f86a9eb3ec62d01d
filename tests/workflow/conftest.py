import shutil

import pytest

from tests.workflow.project import Project, fig3


@pytest.fixture(scope="session")
def template(tmp_path_factory):
    with Project(tmp_path_factory.mktemp("template")) as project:
        project.write(a=fig3())
        assert project.run().solved == 3
        return project


@pytest.fixture
def grown(template, project):
    """A finished study, copied with no regard for dates."""
    shutil.copytree(template.folder, project.folder, dirs_exist_ok=True, copy_function=shutil.copy)
    return project
