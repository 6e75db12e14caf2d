"""Where a book comes from. Every command, route and Python call opens its source here."""
