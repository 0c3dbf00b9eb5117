import psutil

from kmeansd.runtime.settings import Settings
from workers.memory import worker_memory


def test_workers_share_the_machine_unless_each_is_given_its_size():
    assert 0 < worker_memory(Settings(workers=4)) <= psutil.virtual_memory().total / 4
    assert worker_memory(Settings(workers=4, worker_memory_bytes=123)) == 123
