"""Simulation campaigns, and estimates of rates too low to sample.

Its folders, each importing only those before it: tasks, workers, storage, report.
"""
