"""The decoders that users call.

It may import every other folder of qec.
"""
