"""A progress bar for work that may take a while."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(total: int, title: str, unit: str) -> Iterator[Callable[[int], object]]:
    """Yields what to tell how much is done. The bar shows after a second, in a terminal, and not in a worker process."""
    if not (sys.stderr and sys.stderr.isatty()) or multiprocessing.parent_process():
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=title, unit=unit, delay=1.0, leave=False) as bar:
        yield lambda done: bar.update(done - bar.n)
