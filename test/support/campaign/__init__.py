"""Seeded runs of the whole control loop on misbehaving plants. See docs/safety.md.

`make campaign` runs them all, and `make campaign SEEDS=123` replays one seed. With `LONG=1`, each
run lasts a minute of simulated time.
"""
