"""The asv benchmarks; doc/development.md has the commands."""
