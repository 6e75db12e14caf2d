"""Each component beyond the bids: from a customer's facts and the market's, on one day, to its subtotal."""
