# For urdf/snake.urdf.xacro with its default 16 segments. The command order is j1 to j16.
/**:
  ros__parameters:
    solver: task_priority
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals come on redundancy_ik/tool/pose, /point, /twist and /trajectory.
      tool: {type: pose, frame: tool0, gain: 5.0}
      # The ten spare joints spread the bend along the body.
      rest: {type: joint_centering, gain: 0.5}
    sim:
      # Where the simulated robot starts, in command order: a gentle curve in space.
      initial_positions: [-0.6, 0.2, 0.35, 0.1, 0.35, -0.1, 0.35, -0.2, 0.35, -0.2, 0.35, -0.2, 0.35, 0.1, 0.35, 0.2]
