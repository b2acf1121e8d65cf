"""Spaces, costs, profiles, lotteries, properties and optima."""
