"""Tests of claims that are not about manipulation."""
