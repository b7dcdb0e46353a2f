"""Positive-definite tensor fields, assembled from translation fields (Grigoriu, 2021)."""
