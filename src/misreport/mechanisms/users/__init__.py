"""Running a user's plain function as a mechanism."""
