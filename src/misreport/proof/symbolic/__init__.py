"""Running a mechanism on symbols, and checking that this shows all that it does."""
