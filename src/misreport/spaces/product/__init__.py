"""The spaces of agents with several fields, and of fields that are a choice from a list."""
