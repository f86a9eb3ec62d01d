import json
import os
import time
from contextlib import closing

import pytest

from evo.store.files import UNFINISHED, StoreError
from evo.store.planning.packing import sizing
from evo.workflow.lock import SILENCE_SECONDS, Lock
from evo.workflow.run import Run, open_study
from tests.workflow.project import fig3


def test_one_holder_at_a_time(tmp_path):
    first = Lock(tmp_path / "lock", tmp_path)
    with pytest.raises(StoreError, match=f"locked by another run .process {os.getpid()} on"):
        Lock(tmp_path / "lock", tmp_path)
    first.release()
    Lock(tmp_path / "lock", tmp_path).release()


def test_another_hosts_lock_holds_until_its_heartbeat_stops(tmp_path):
    path = tmp_path / "lock"
    path.write_text(json.dumps({"host": "another-login-node", "pid": 7}))
    with pytest.raises(StoreError, match="process 7 on another-login-node"):
        Lock(path, tmp_path)
    os.utime(path, (0, time.time() - SILENCE_SECONDS - 1))
    Lock(path, tmp_path).release()


def test_only_a_finished_stamp_is_the_work_of_another_run(project):
    project.write(a=fig3())
    study, results = open_study(project.folder / "study.yaml", project.results)
    stamp = results.stamp("collect", "a")
    stamp.parent.mkdir(parents=True)
    torn = stamp.with_name(f"{UNFINISHED}0a1b.json")
    torn.write_text('{"recipe": ')
    with closing(Run(study, results, sizing(1, cluster=False), prefix="")) as after_a_kill:
        after_a_kill.lock()
    assert not torn.exists()

    with closing(Run(study, results, sizing(1, cluster=False), prefix="")) as overtaken:
        stamp.write_text('{"recipe": "new"}')
        with pytest.raises(StoreError, match="another run changed"):
            overtaken.lock()
