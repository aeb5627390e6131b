"""The memory and the processors that this process may use, which in a container are not the machine's."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path("/")
# With more, all would wait for the longest job.
_MOST_THREADS = 4


def available_bytes() -> float:
    available = container_limit("memory")
    with suppress(ImportError, ValueError, AttributeError):  # Windows has neither call.
        import resource

        available = min(available, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            available = min(available, cap)
    return available


def available_cpus() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(allowed, container_limit("cpu")))


@contextmanager
def side_by_side(
    job: Callable[..., Any], *arguments: Iterable[Any], most: int = _MOST_THREADS
) -> Iterator[Iterator[Any]]:
    """As ``map``, on spare cores. It suits compiled work. Jobs that have not begun by the end are dropped."""
    pool = ThreadPoolExecutor(min(available_cpus(), most))
    try:
        yield pool.map(job, *arguments)
    finally:
        pool.shutdown(cancel_futures=True)


# In version 2 and version 1 of Linux's control groups: the files that hold a limit, and for processors the
# period that it is a share of.
_LIMIT_FILES = {
    "memory": [["memory.max"], ["memory.limit_in_bytes"]],
    "cpu": [["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]],
}


@cache
def container_limit(resource: str, root: Path = _ROOT) -> float:
    """The bytes of "memory" or the "cpu" count that Docker, Kubernetes or Slurm allows; else infinity."""
    limits = []
    for folder in _groups(resource, root):
        for names in _LIMIT_FILES[resource]:
            with suppress(OSError, ValueError):  # A group with no limit has no file, or says "max" or -1.
                amount, *period = (
                    int(word) for name in names for word in (folder / name).read_text().split()
                )
                limits.append(amount / math.prod(period))
    return min((limit for limit in limits if limit > 0), default=math.inf)


def _groups(resource: str, root: Path) -> Iterator[Path]:
    """This process's control groups and all above them. A container sees its own group as the top one."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers == "" or resource in controllers.split(","):
                own = Path(group.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / level for level in (own, *own.parents))
