"""Trials that judge `Observer` through its public API alone. Tests and benchmarks share them."""
