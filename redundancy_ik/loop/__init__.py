"""Time, freshness, pauses, stops and command types. It has no ROS, and no clock of its own."""
