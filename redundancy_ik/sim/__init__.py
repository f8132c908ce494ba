"""The kinematic plant, and runs of a controller on it."""
