"""Progress, tables and plots of a campaign's totals and of estimates.

Within campaign it imports tasks and storage.
"""
