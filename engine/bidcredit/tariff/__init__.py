"""Section 26.4 of NYISO's Market Services Tariff, as pure functions of whole numbers."""

EDITION = "nyiso-2017"
