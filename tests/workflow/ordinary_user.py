"""Projects of the user `nobody`, who has no home. Only root can act as that user."""

import os
import pwd
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from evo.engine.native.loader import cache_folder
from tests.workflow.project import Project, copy_checkout

NAME = "nobody"


class OrdinaryUser:
    """`folder` gets a copy of whatever the user needs and may not read where it is."""

    def __init__(self, folder):
        entry = pwd.getpwnam(NAME)
        self.ids = {"user": entry.pw_uid, "group": entry.pw_gid, "extra_groups": []}
        self.folder = folder
        folder.chmod(0o755)
        self.code = self.own(copy_checkout(folder / "code"))
        self.cache = folder / "kernels"
        self.cache.mkdir()
        if cache_folder().is_dir():
            ignore = shutil.ignore_patterns("tmp*")  # half written, by another test
            shutil.copytree(cache_folder(), self.cache / cache_folder().name, ignore=ignore)
        self.own(self.cache)
        self.python = sys.executable
        if not self._can_start_python():
            copied = shutil.copytree(sys.prefix, folder / "env", symlinks=True)
            self.python = str(self.own(copied) / "bin/python")
        assert self._can_start_python(), f"{NAME} may not run {sys.base_prefix}; use /usr/bin's"

    def _can_start_python(self):
        try:
            done = subprocess.run([self.python, "-c", "import platformdirs"], cwd="/", **self.ids)
        except PermissionError:
            return False
        return done.returncode == 0

    def own(self, folder):
        for path in (folder, *folder.rglob("*")):
            os.chown(path, self.ids["user"], self.ids["group"], follow_symlinks=False)
        return folder

    def project(self, name="project", **variables):
        place = Path(tempfile.mkdtemp(dir=self.folder))
        project = Project(place / name, self.code)
        self.own(place)
        project.python, project.user = self.python, self.ids
        project.variables = {"USER": NAME, "LOGNAME": NAME, "HOME": "/nonexistent"}
        project.variables |= dict.fromkeys(("XDG_CACHE_HOME", "XDG_CONFIG_HOME"), "")
        project.variables |= {"EVO_CACHE_DIR": str(self.cache), "TMPDIR": str(place)} | variables
        return project
