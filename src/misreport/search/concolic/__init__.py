"""Running a function on numbers that record its comparisons, and solving for other branches."""
