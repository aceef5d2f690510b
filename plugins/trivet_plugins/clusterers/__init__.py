"""Clusterers: each gives every object the number of its cluster."""
