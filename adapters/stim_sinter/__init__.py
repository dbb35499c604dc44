"""Circuits, error models and codes from stim, and factorbp as a sinter decoder.

Among the adapters it imports formats.
"""
