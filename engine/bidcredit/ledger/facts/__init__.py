"""What the ledger keeps of each event, and how an event becomes that."""
