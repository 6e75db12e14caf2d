"""The HTTP API and the desk page."""
