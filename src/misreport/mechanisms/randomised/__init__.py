"""The classical randomised mechanisms."""
