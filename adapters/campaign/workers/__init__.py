"""Where the chunks of simulate and the jobs of estimate run: this process, local processes or Dask.

Within campaign it imports tasks.
"""
