"""The questions that users ask. Each composes filters and returns a result."""
