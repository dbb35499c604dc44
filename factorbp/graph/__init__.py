"""Variables, the factor graph that joins them, and the frozen structure that the engine runs on.

It imports kernels.
"""
