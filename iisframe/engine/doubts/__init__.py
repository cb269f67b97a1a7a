"""What the checker does where an oracle's word is not enough.

A subsystem enters with a doubtful outcome. Evidence leaves, or nothing if the doubt remains.
"""
