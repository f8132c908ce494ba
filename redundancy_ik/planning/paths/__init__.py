"""Motion that is worked out ahead of time, with the whole of it in view."""
