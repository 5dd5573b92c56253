"""Density models behind one interface."""
