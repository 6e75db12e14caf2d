"""Tells people of alerts, calls, refusals and stale data, by e-mail and webhook."""
