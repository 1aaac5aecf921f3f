"""Measurements of speed and memory, for the page of benchmarks."""
