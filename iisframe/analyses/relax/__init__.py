"""Moving numbers until the model is feasible: `relax` proposes values, and `confirm` checks them."""
