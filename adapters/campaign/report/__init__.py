"""Progress, tables and plots of a campaign's totals.

Within campaign it imports tasks and storage.
"""
