"""What a material does, sample by sample."""
