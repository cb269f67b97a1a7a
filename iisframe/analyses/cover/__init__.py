"""The fewest members to drop: a Task enters `search.find_cover`, and a Cover leaves."""
