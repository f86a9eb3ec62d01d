"""Replacing several files of a folder at one instant, so that a kill never leaves a mixture.

A rename replaces only one file. So for a moment each name is a link into `.switch/current`, which
is itself a link: first to the old files, then, by one rename, to the new ones. Afterwards the
names are plain files again.
"""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from evo.store.files import UNFINISHED

SWITCH = ".switch"


def staging(folder: Path) -> Path:
    """Where a folder's next files are written. A rename cannot leave its file system."""
    return folder / f"{UNFINISHED}datasets"


def _link_over(target: str, path: Path, switch: Path) -> None:
    (switch / "link").symlink_to(target)
    (switch / "link").replace(path)


def settle(folder: Path) -> None:
    """Turn the links of a switch, finished or killed, into the plain files that they show."""
    switch = folder / SWITCH
    if not switch.is_dir():
        return
    for path in list(folder.iterdir()):
        if path.is_symlink() and path.readlink().parts[0] == SWITCH:
            if path.exists():
                (switch / "current" / path.name).replace(path)
            else:
                path.unlink()
    shutil.rmtree(switch)


def publish(folder: Path, names: Sequence[str]) -> None:
    """Give each name the file that is staged for it, or none if there is none."""
    settle(folder)
    switch, new = folder / SWITCH, staging(folder)
    try:
        (switch / "old").mkdir(parents=True)
        (switch / "current").symlink_to("old")
        for name in names:
            if (folder / name).exists():
                os.link(folder / name, switch / "old" / name)
    except OSError:  # a file system without links, such as exFAT: each file is still whole
        for name in names:
            if (new / name).exists():
                (new / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        new.rmdir()
    else:
        new.replace(switch / "new")
        for name in names:
            if (folder / name).exists() or (switch / "new" / name).exists():
                _link_over(f"{SWITCH}/current/{name}", folder / name, switch)
        _link_over("new", switch / "current", switch)
    settle(folder)
