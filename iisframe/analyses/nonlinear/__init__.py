"""Conflicts in nonlinear models, where a local solver does the work.

A located core enters. An IIS leaves, with the strongest claim that a little more time can back.
A diagnosis is told among the specifications, and names the fixings that compete.
"""
