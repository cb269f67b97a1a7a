"""Local methods for nonlinear rows: derivatives, starting points, and the base of local oracles.

A Problem and a mask enter. Points leave, or the multipliers that say why none was found.
"""
