"""The Gaussian correlation that gives a translation field the correlation asked for."""
