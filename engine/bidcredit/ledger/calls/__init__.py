"""Calls for collateral, and all else that is published about a customer's credit."""
