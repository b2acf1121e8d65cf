"""The pictures of a witness."""
