"""Arithmetic on a Problem's arrays. Nothing here knows a Search or an oracle."""
