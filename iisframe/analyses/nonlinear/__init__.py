"""Conflicts in nonlinear models, where a local solver does the work.

A located core enters. An IIS leaves, with the strongest claim that a little more time can back.
A diagnosis frees the specifications one at a time, tells its conflict among them, and names the
fixings that compete.
"""
