"""Fitting an error model to detection events, with no labels. `learn.py` gives the order of the steps.

Within qec it imports only the error model beside it.
"""
