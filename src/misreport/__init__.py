"""Attack facility-location mechanisms."""

__version__ = "0.1.0"
