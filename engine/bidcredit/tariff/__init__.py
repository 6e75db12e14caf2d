"""Section 26.4 of NYISO's Market Services Tariff, as pure functions in exact arithmetic.

Bids are many, so their formulas work on whole numbers. The other components divide, and work on fractions.
"""
