"""The sets in which the values of an ISDE field lie."""
