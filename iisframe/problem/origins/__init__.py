"""Where in the user's code each row and variable was made."""
