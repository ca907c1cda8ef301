"""What several checks and benchmarks share."""
