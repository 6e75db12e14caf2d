"""Each component beyond the bids: from a customer's facts and the market's, on a given day, to its figure."""
