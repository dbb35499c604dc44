"""Ordered-statistics decoding: the hook, its elimination, and the regions that it solves.

It imports what hooks may.
"""
