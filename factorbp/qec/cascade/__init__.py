"""Stages, presets, the choice of logical class and its confidence.

Within qec it imports the folders up to graphs.
"""
