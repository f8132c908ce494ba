"""Generators of the manual's pages."""
