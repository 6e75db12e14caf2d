"""What the ledger announces: requirement changes and credit alerts."""
