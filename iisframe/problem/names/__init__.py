"""The way from a Problem's numbers to the user's names and objects, and back."""
