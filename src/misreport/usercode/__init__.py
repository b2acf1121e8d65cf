"""A user's code: finding, copying, loading and calling it."""
