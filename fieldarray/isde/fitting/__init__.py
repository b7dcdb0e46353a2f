"""The multipliers of a maximum-entropy law, from its moments."""
