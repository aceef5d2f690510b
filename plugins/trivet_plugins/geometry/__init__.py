"""Geometry that several roles share."""
