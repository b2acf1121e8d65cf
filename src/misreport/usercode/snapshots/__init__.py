"""A function with the present values of all that it refers to, for another process to run."""
