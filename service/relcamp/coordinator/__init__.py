"""Sends chunks out and records the tallies that come back."""
