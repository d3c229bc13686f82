"""Small NR slots on the grid, sent and received in fixed stacks.

A small slot is bound by Python's overhead. Here a stack of slots passes through the functions and
kernels of a single slot as further antennas, subcarriers or users. Each slot keeps its own random
numbers, so it gives the counts that it gives alone, up to rounding.
"""
