"""The gate: whether a batch of bids may be booked. It does no I/O and reads no clock."""
