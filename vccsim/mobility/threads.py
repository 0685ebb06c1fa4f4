"""Parsing, hashing and projecting release the interpreter's lock, so threads shorten a large trace's load."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4


@contextmanager
def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Iterator[Result]]:
    """The results in the items' order. Leaving early drops the work that has not begun."""
    if len(items) < 2:  # in the main thread, Ctrl-C interrupts even one huge file
        yield map(work, items)
        return
    pool = ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1))
    try:
        yield pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
