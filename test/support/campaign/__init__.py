"""Seeded runs of the whole control loop on misbehaving plants. See docs/safety.md.

`make campaign` runs the long one, and `make campaign SEEDS=123` replays one seed.
"""
