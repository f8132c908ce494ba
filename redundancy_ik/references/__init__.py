"""What moves a task's target from step to step. A task has at most one; see
``tasks.base.Reference``."""
