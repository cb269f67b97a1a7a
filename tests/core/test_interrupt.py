"""A solver that cannot be stopped."""

import os
import sys
import threading

import pytest

from iisframe.oracle.interrupt import interruptible


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives a thread its own priority")
def test_a_stuck_solver_gives_way_to_the_users_program():
    release, ids, ours = threading.Event(), [], os.getpriority(os.PRIO_PROCESS, 0)

    def stuck():
        ids.append(threading.get_native_id())
        release.wait()

    try:
        with pytest.raises(TimeoutError):
            interruptible(stuck, lambda: None, 0.0)
        assert [os.getpriority(os.PRIO_PROCESS, k) for k in (ids[0], 0)] == [19, ours]
    finally:
        release.set()
