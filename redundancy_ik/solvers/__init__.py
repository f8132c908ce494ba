"""One strategy a file: levels and bounds in, joint velocity out.

A ``Solver`` subclass in any module here is found by its ``name``.
"""
