"""Derived problems. Each is a `Transform`: a Problem, with its way back to the parent."""
