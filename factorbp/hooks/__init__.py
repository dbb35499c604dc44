"""Heuristics that steer a run, one to a file.

It imports the folders up to engine, and uses only the public hook protocol.
"""
