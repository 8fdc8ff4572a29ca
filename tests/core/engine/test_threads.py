import threading
import time

import pytest

from spheremeans_core._system.threads import run_tasks


@pytest.mark.parametrize("workers", [1, 3])
def test_results_keep_their_order_and_progress_its_thread(workers):
    calls = []

    def progress(done, total):
        calls.append((done, total, threading.current_thread()))

    assert run_tasks(abs, range(-50, 0), workers, progress) == list(range(50, 0, -1))
    assert [call[0] for call in calls] == sorted({call[0] for call in calls})
    assert calls[-1][:2] == (50, 50)
    assert {call[2] for call in calls} == {threading.current_thread()}


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_any_thread_drops_the_other_tasks(in_caller):
    caller, started = threading.current_thread(), []

    def work(task):
        started.append(task)
        if (threading.current_thread() is caller) == in_caller:
            raise KeyError
        time.sleep(0.01)

    with pytest.raises(KeyError):
        run_tasks(work, range(2000), 2)
    assert len(started) < 2000
