"""Cutting structures into fragments."""
