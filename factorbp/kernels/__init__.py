"""The lane vector type, the compiled message updates, and elimination over GF(2).

It imports no other folder.
"""
