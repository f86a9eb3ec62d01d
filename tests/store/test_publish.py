"""A sweep's files are the old ones or the new ones, at whichever step a kill comes."""

import itertools
import os

import pytest

from evo.store.datasets.publish import publish, settle, staging

OLD = {"summary.nc": "old", "summary.csv": "old", "failed.csv": "old"}
NEW = {"summary.nc": "new", "summary.csv": "new", "series.nc": "new"}
NAMES = list(OLD | NEW)


class Killed(BaseException):
    pass


def prepared(folder, old):
    staging(folder).mkdir(parents=True)
    for place, files in ((folder, old | {"mine.txt": "mine"}), (staging(folder), NEW)):
        for name, text in files.items():
            (place / name).write_text(text)
    return folder


def seen(folder):
    return {name: (folder / name).read_text() for name in NAMES if (folder / name).exists()}


def plain_files(folder):
    names = {path.name for path in folder.iterdir() if path != staging(folder)}
    return names == {*seen(folder), "mine.txt"} and not any(
        p.is_symlink() for p in folder.iterdir()
    )


def kill_after(calls, patch):
    left = itertools.count(calls, -1)

    def mortal(real):
        def call(*arguments, **options):
            if next(left) <= 0:
                raise Killed
            return real(*arguments, **options)

        return call

    for name in ("replace", "symlink", "link", "unlink", "mkdir", "rmdir"):
        patch.setattr(os, name, mortal(getattr(os, name)))


@pytest.mark.parametrize("old", [OLD, {}])
def test_a_kill_at_any_step_leaves_one_whole_set(tmp_path, old):
    outcomes = []
    for calls in itertools.count():
        folder = prepared(tmp_path / str(calls), old)
        with pytest.MonkeyPatch.context() as patch:
            kill_after(calls, patch)
            try:
                publish(folder, NAMES)
                break
            except Killed:
                pass
        outcomes.append(seen(folder))
        assert outcomes[-1] in (old, NEW)
        settle(folder)
        assert seen(folder) == outcomes[-1] and plain_files(folder)
    assert outcomes.count(old) > 5 and outcomes.count(NEW) > 5
    assert seen(folder) == NEW and plain_files(folder)


def test_a_file_system_without_links(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "symlink", refuse)
    publish(prepared(tmp_path, OLD), NAMES)
    assert seen(tmp_path) == NEW and plain_files(tmp_path)
