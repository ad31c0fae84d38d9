"""Shares rows among the cores, in blocks that fit their caches.

A block on each core beats all cores on each operation: no core waits for another, and numpy's sort is shared too.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import Barrier

import torch

_CPU_ROWS, _GPU_ROWS = 256, 4096
_WORTH_A_CORE_ROWS = 32


def in_blocks(work: Callable[[slice], None], rows: int, device: torch.device) -> None:
    cores, most = (torch.get_num_threads(), _CPU_ROWS) if device.type == "cpu" else (1, _GPU_ROWS)
    used = max(1, min(cores, rows // _WORTH_A_CORE_ROWS))
    count = used * math.ceil(rows / (used * most))
    blocks = [slice(rows * number // count, rows * (number + 1) // count) for number in range(count)]
    list((_pool(cores).map if used > 1 else map)(work, blocks))


@cache
def _pool(cores: int) -> ThreadPoolExecutor:
    pool, started = ThreadPoolExecutor(cores, "block"), Barrier(cores)

    def keep_to_one_core(_: int) -> None:
        torch.get_num_threads()  # a thread's first call resets its count
        torch.set_num_threads(1)
        started.wait()

    list(pool.map(keep_to_one_core, range(cores)))
    torch.set_num_threads(cores)  # the last count set is the one that later threads begin with
    return pool
