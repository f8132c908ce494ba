"""Goals that unfold over time, and so set a task's target anew at each step."""
