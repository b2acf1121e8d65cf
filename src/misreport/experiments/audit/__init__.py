"""The search for a profitable lie."""
