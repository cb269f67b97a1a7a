"""Reports of the questions about feasible models."""
