"""Finding the numbers that the user typed, by running their own code again on changed copies."""
