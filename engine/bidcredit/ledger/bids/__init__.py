"""A customer's external and virtual bids: which are priced together, and by which formula."""
