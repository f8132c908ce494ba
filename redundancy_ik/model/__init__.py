"""URDF in, ``Robot`` out. The only package that knows Pinocchio's indexing."""
