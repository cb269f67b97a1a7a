"""Which number to change: a Task and a conflict enter `search.find_fixes`, and Fixes leave."""
