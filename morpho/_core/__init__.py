"""What every layer shares: checks, arrays, windows, threads and the hardware."""
