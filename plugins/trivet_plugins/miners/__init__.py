"""Discovering what recurs."""
