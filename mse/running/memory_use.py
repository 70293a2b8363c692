"""How much memory this process has, and how much more it could have."""

import psutil

_LEAST = 200_000_000


def resident() -> int:
    return int(psutil.Process().memory_info().rss)


def spare_memory() -> int:
    """Within the limit of a container or a batch job, if there is one."""
    spare = psutil.virtual_memory().available
    if psutil.LINUX:
        from distributed.system import MEMORY_LIMIT

        spare = min(spare, MEMORY_LIMIT - resident())
    return max(int(spare), _LEAST)
