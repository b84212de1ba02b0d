"""Keep BLAS on one thread during a fit, whose matrices are too small to gain from more."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

# The limit is process-wide, and only the thread that set it can lift it. So one block holds it at a
# time, and the others run under that one's.
_holder = Lock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_thread() -> Iterator[None]:
    """Limit BLAS to one thread within the block, unless another block is doing so."""
    if not _holder.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _holder.release()
