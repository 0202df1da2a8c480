from mmap import mmap

class Counter:
    offset: int
    is_new: bool
    def __init__(self, memory: mmap, record_bytes: int, tag: int) -> None: ...
    def add(self, first: float, second: float, largest: float) -> None: ...
