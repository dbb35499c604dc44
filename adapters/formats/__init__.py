"""Readers and writers of file formats.

It imports no other adapter.
"""
