"""The interfaces of spaces, preferences, properties and objectives, and what they work on."""
