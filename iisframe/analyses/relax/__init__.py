"""Moving numbers to make a model feasible: a program proposes values, and `confirm` checks them."""
