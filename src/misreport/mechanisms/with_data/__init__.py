"""Mechanisms that are told more than the reports: a prediction, or the sites to choose among."""
