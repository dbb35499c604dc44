"""The kinds of factor, one to a file.

It imports graph and kernels.
"""
