"""The line, its half, its intervals and the circle: all that depends on their geometry."""
