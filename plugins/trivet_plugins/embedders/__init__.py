"""Embedders: coordinates for objects that have only distances."""
