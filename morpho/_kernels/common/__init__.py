"""What the kernels of many families share: pixels as keys, bits, borders, copies and lists."""
