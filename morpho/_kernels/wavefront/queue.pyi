# Only other extension modules use the queue; see queue.pxd.
