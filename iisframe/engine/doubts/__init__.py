"""What the checker does where an oracle's word is not enough. Start at `table`."""
