"""A model becomes a graph: whole, one basis, correlated, or a window.

Within qec it imports the folders up to models.
"""
