"""An example task and solver for redundancy_ik."""
