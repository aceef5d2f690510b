"""Turning results into the tables and files that users read."""
