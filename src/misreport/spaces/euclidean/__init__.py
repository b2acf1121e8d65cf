"""The plane, R^d, the cube and the simplex, under any norm."""
