"""The browser view of a running node."""
