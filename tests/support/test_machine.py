import math

import pytest

from sb3_fvschemes import InputError, load_case
from sb3_fvschemes.support import machine

V1 = "4:memory:/job\n3:cpu,cpuacct:/job\n0::/"


@pytest.mark.parametrize(
    ("groups", "files", "memory", "cpus"),
    [
        ("0::/", {"memory.max": "536870912\n", "cpu.max": "150000 100000\n"}, 2**29, 1.5),
        ("0::/", {"memory.max": "max\n", "cpu.max": "max 100000\n"}, math.inf, math.inf),
        ("0::/job/step", {"job/memory.max": "4096", "job/step/memory.max": "max"}, 4096, math.inf),
        (V1, {"memory/memory.limit_in_bytes": "4096", "cpu,cpuacct/job/cpu.cfs_quota_us": "200"}, 4096, 2),
        (V1, {"cpu,cpuacct/job/cpu.cfs_quota_us": "-1"}, math.inf, math.inf),
        ("", {}, math.inf, math.inf),
    ],
)
def test_a_containers_limits_are_found(tmp_path, groups, files, memory, cpus):
    files = {"cpu,cpuacct/job/cpu.cfs_period_us": "100", "../../../proc/self/cgroup": groups} | files
    for name, text in files.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert [machine.container_limit(name, tmp_path) for name in ("memory", "cpu")] == [memory, cpus]


def test_a_containers_limits_bind(monkeypatch):
    monkeypatch.setattr(machine, "container_limit", {"memory": 5e8, "cpu": 0.5}.get)
    assert machine.available_cpus() == 1
    with pytest.raises(InputError, match=r"need about 1\.0 GB, and this process can have 0\.5 GB"):
        load_case("sod").updated(cells=4_000_000)
