"""Starts threads at the same moment."""

import threading
from concurrent.futures import ThreadPoolExecutor

THREADS = 6


def at_once(job):
    """Return what `job(number)` gives on each of several threads that start together."""
    start = threading.Barrier(THREADS)

    def run(number):
        start.wait()
        return job(number)

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))
