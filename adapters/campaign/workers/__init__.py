"""Where chunks of work run: this process, local processes or Dask.

Within campaign it imports tasks.
"""
