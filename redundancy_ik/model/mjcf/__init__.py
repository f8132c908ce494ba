"""MuJoCo's models. Each is compiled by MuJoCo, and written out as the URDF that the rest reads."""
