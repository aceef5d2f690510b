"""Predicting the class of a structure from labelled ones."""
