"""Estimates of failure rates too low to sample: `estimate`, in run.py, and the methods behind it.

Within campaign it imports tasks, workers, storage and report.
"""
