"""The stochastic emulator: from trajectories of a simulator to a field that can be sampled."""

from fieldarray.emulator._emulator import Emulator

__all__ = ["Emulator"]
