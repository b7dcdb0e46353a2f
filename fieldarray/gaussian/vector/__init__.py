"""Gaussian fields whose values are vectors."""
