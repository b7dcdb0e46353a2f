"""Stochastic simulators: running one over designs, three benchmarks, and errors of emulation."""

from fieldarray.emulator._run import random_designs, run
from fieldarray.emulator._simulators import borehole, heston, ishigami
from fieldarray.emulator._validation import covariance_error, marginal_error

__all__ = [
    "borehole",
    "covariance_error",
    "heston",
    "ishigami",
    "marginal_error",
    "random_designs",
    "run",
]
