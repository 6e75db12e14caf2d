"""Section 18 (Attachment C): Bid Production Cost Guarantee payments, in exact dollars, MW and MWh."""
