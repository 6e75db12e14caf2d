"""Facts, phases and running totals. Pure: replay and the worker both run this and nothing else."""
