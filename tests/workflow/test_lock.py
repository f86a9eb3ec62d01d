import json
import os
import time

import pytest

from evo.store.files import StoreError
from evo.workflow.lock import SILENCE_SECONDS, Lock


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
