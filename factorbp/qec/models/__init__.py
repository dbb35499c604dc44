"""Noise channels, error models, and learning them from shots.

Within qec it imports stabilizer and codes.
"""
