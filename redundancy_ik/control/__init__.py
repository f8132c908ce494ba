"""The ``Controller``, its configuration, its stack and its status."""
