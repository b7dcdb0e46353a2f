"""The marginal laws of an ISDE field, each given by the energy Φ of its density exp(-Φ)."""
