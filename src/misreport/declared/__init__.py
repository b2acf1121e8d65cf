"""Models that are written as a plain class: reading one, calling it, and the built-in ones."""
