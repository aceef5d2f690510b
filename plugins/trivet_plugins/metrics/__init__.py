"""Distances between objects, and what can be done with distances alone."""
