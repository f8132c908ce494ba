"""Dexterity measures, repeatability and reachable space."""
