"""Checks of points and rays, and certificates in exact arithmetic."""
