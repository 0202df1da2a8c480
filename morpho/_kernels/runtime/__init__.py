"""Threads, interrupts and the choice of instruction set."""
