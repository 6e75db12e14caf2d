"""Generates the quick reader of positions' events, and their stored fields, from the models."""
