"""Measurements beside the peers. Run each as `python -m tools.benchmarks.NAME`."""
