"""Which of the user's statements and disjunctions stands behind each component."""
