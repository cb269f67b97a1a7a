"""Reports of the questions about feasible models, and of a conflict as a cut of a network.

`wording` turns a result into an `Answer`, which `presenter` lays out as text or as a page.
"""
