"""Keeps a book's prices and support rates up to date, from NYISO's site or from files that are dropped in."""
