"""Quantum error correction on the engine.

Its folders, each importing only those before it: stabilizer, codes, models, graphs, cascade, decoders.
"""
