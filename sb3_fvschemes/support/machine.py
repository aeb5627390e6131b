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
    available = container_bytes()
    with suppress(ImportError, ValueError, AttributeError):  # Windows has neither call.
        import resource

        available = min(available, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            available = min(available, cap)
    return available


def available_cpus() -> int:
    """Those that the system and any container allow, and no more than ``OMP_NUM_THREADS``."""
    from joblib import cpu_count

    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(min(cpu_count(), int(asked)), 1) if asked.isdecimal() else cpu_count()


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


@cache
def container_bytes(root: Path = _ROOT) -> float:
    """The memory that Docker, Kubernetes or Slurm allows; else infinity."""
    limits = [math.inf]
    for folder in _memory_groups(root):
        for name in ("memory.max", "memory.limit_in_bytes"):  # Versions 2 and 1 of Linux's control groups.
            with suppress(OSError, ValueError):  # A group with no limit has no file, or says "max".
                limits.append(int((folder / name).read_text()))
    return min(limits)


def _memory_groups(root: Path) -> Iterator[Path]:
    """This process's control groups and all above them. A container sees its own group as the top one."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers == "" or "memory" in controllers.split(","):
                own = Path(group.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / level for level in (own, *own.parents))
