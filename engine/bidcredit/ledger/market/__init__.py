"""What all customers share: rate tables, auction results, market hours and the clock's rules."""
