"""NYISO's price files, into hourly prices and support rates."""
