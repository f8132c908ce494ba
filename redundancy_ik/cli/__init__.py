"""The ``redundancy_ik`` command."""
