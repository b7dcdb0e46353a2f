"""Sums of finitely many waves with random amplitudes (Grigoriu, 2021)."""
