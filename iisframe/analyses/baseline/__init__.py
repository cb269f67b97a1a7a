"""What changed since a model that solved, and which of those changes break it.

`comparison.py` drives it. `snapshot.py` holds the baseline, and `differences.py` lists what
differs, in the units that `grouping.py` forms. `trials.py` decides the models between the two,
`search.py` finds the culprits and what to undo, and `publishing.py` and `wording.py` make edits of
those. `zero.py` holds variables at zero, so that a model which leans on its slack is infeasible.
"""
