"""Moving numbers to make a model feasible: `relax` proposes values, and `confirm` checks them."""
