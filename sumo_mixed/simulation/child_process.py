"""Makes a call in a process of its own, as libsumo does not start afresh."""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Returned = TypeVar("Returned")


def in_child_process(function: Callable[..., Returned], *arguments: Any) -> Returned:
    """Returns or raises what the call does."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    with ProcessPoolExecutor(1, context) as executor:
        return executor.submit(function, *arguments).result()
