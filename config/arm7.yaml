# For urdf/arm7.urdf.
/**:
  ros__parameters:
    joints: [j1, j2, j3, j4, j5, j6, j7]  # command order
    solver: task_priority
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals come on redundancy_ik/tool/pose, /point, /twist and /trajectory.
      tool: {type: pose, frame: tool0, gain: 5.0}
      # The spare joint keeps the arm away from its limits.
      rest: {type: joint_centering, gain: 0.5}
    sim:
      # Where the simulated robot starts, in command order: elbow up, tool pointing down.
      initial_positions: [0.0, 0.35, 0.0, 1.55, 0.0, 1.2416, 0.0]
