"""Pauli operators, stabilizer codes and their canonical basis.

It imports no other folder of qec.
"""
