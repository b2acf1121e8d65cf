"""Numbers: exact, irrational, in floats, and as text."""
