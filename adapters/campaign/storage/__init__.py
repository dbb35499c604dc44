"""sinter's CSV, and the resume file.

Within campaign it imports tasks.
"""
