"""Shapes: those of the links, for collisions and pictures, and those of obstacles."""
