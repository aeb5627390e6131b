import math

import pytest

from sb3_fvschemes import InputError, load_case
from sb3_fvschemes.support import machine


@pytest.mark.parametrize(
    ("groups", "files", "memory"),
    [
        ("0::/", {"memory.max": "536870912\n"}, 2**29),
        ("0::/", {"memory.max": "max\n"}, math.inf),
        ("0::/job/step", {"job/memory.max": "4096", "job/step/memory.max": "max"}, 4096),
        ("4:memory:/job\n3:cpu,cpuacct:/job\n0::/", {"memory/memory.limit_in_bytes": "4096"}, 4096),
        ("", {}, math.inf),
    ],
)
def test_a_containers_memory_is_found(tmp_path, groups, files, memory):
    for name, text in ({"../../../proc/self/cgroup": groups} | files).items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert machine.container_bytes(tmp_path) == memory


def test_a_containers_memory_binds(monkeypatch):
    monkeypatch.setattr(machine, "container_bytes", lambda: 5e8)
    with pytest.raises(InputError, match=r"need about 1\.0 GB, and this process can have 0\.5 GB"):
        load_case("sod").updated(cells=4_000_000)


@pytest.mark.parametrize(("asked", "cpus"), [("1", 1), ("3,2", 3), ("64", 8), ("", 8), ("all", 8)])
def test_no_more_processors_are_used_than_openmp_is_allowed(monkeypatch, asked, cpus):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert machine.available_cpus() == cpus
