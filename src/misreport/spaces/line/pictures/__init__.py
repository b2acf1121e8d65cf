"""Pictures of witnesses on the line and on the circle."""
