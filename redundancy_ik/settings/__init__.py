"""Reads and checks parameters: files, command lines, and the named entries in them."""
