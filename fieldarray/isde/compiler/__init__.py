"""From a formula in Python to its value and gradient in vectorised machine code.

The integrators reach every potential and support through one function pointer, so Numba compiles
them once, and a new density costs only the milliseconds that LLVM takes over its formula.
"""
