"""The verbs, for Python. Their options are named and written as on the command line."""
