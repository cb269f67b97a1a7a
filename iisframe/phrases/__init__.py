"""Numbers, names and algebra as text, for every kind of report."""
