"""The edits that each make the whole model feasible, likeliest first.

`search.py` drives it. `numbers.py` and `families.py` propose levers, and `rules.py` proposes edits
to whole families: a new kind of edit is one more function there. `clues.py` and `slips.py` gather
the evidence that `ranking.py` weighs, `rebuilding.py` tries the best on the user's own code, and
`publishing.py` turns them into results.
"""
