"""A customer's totals: the terms that they add up, the inputs that they lack, and the credit against them."""
