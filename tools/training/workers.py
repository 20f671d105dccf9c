"""Spreading work over the processor's cores."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

_Item, _Result = TypeVar("_Item"), TypeVar("_Result")
_MOST_WORKERS = 4
_job: Any = None


def _work(index: int) -> Any:
    function, items = _job
    return function(items[index])


def in_parallel(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """The workers are forked, so that they share the recordings and only the results are copied."""
    global _job
    _job = function, items
    with ProcessPoolExecutor(
        min(os.cpu_count() or 1, _MOST_WORKERS), multiprocessing.get_context("fork")
    ) as pool:
        return list(pool.map(_work, range(len(items)), chunksize=len(items) // 200 + 1))
