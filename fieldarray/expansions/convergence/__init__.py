"""What a truncation costs, sample by sample, and whether the cost must vanish."""
