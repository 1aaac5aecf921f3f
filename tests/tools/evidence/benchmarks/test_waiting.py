import sys

import pytest

from tools.evidence.benchmarks.waiting import cpu_seconds


@pytest.mark.skipif(sys.platform == "win32", reason="Windows hides the CPU time of a child")
def test_a_childs_work_is_counted_and_its_sleep_is_not():
    code = "import time\ntime.sleep(1)\nwhile time.process_time() < 0.3: pass"
    assert 0.28 < cpu_seconds(["-c", code]) < 0.9
