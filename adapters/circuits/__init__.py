"""Noisy memory circuits for CSS codes: the order of the gates, the noise, and the lightest logical error.

Among the adapters it imports formats and stim_sinter.
"""
