"""`infer`: evidence, orderings, join graphs, search and results.

It imports the folders up to hooks.
"""
