"""The Karhunen-Loève expansion, and the eigensolvers behind it."""
