"""Equal Cost, and the laws that make its agents pay the same."""
