"""How often losses passed the support rates, and by how much."""
