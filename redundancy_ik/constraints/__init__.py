"""State in, bounds on the joint velocity out."""
