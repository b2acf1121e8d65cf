"""Lotteries in which facilities move along the line with one random number."""
