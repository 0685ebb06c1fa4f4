"""Repeats, sweeps, workers, the result folder and statistics."""
