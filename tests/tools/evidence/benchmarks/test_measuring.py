import sys
import time

import pytest

from tools.evidence.benchmarks.measuring import process_seconds, seconds, with_peak_memory


@pytest.mark.skipif(sys.platform == "win32", reason="Windows hides the CPU time of a child")
def test_a_childs_work_is_counted_and_its_sleep_is_not():
    code = "import time\ntime.sleep(1)\nwhile time.process_time() < 0.3: pass"
    assert 0.28 < process_seconds(["-c", code]) < 0.9


def test_waiting_is_not_counted_in_this_process_either():
    assert seconds(lambda: time.sleep(0.3), 1) < 0.15


@pytest.mark.slow
def test_the_memory_of_a_fresh_process_is_seen():
    code = "import time; held = b'x' * 300_000_000; time.sleep(0.3)"
    assert 300 < with_peak_memory(exec, code, {})[1] < 600
