"""Message state, schedules, the hook protocol and the run loop.

It imports graph and kernels.
"""
