# For urdf/planar3.urdf: the two tasks of Choi's experiment.
/**:
  ros__parameters:
    joints: [j1, j2, j3]  # command order
    solver: task_priority
    tasks: [tool, heading]  # highest priority first
    task:
      # Where the tip is in the plane.
      tool: {type: position, frame: tool0, axes: "xy", gain: 10.0}
      # Where the last link points, j1 + j2 + j3. It gives way when both cannot be met.
      heading: {type: orientation, frame: tool0, rotation_axes: "z", gain: 10.0}
    sim:
      # Where the simulated robot starts, in command order: tip at (0, 0.5), heading 180 degrees.
      initial_positions: [0.4563, 1.2700, 1.4153]
