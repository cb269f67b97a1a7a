"""The way back from a Problem to the live Pyomo components."""
