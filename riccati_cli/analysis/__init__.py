"""Fitting and using models on stored data."""
