"""The mechanism interface, the built-in mechanisms, and the adapter for users' functions."""
