# For urdf/figure49.urdf.xacro: balance above reaching above comfort, after Baerlocher and Boulic.
# The command order is that of the description.
/**:
  ros__parameters:
    root_frame: left_foot  # the support foot stays where it is, and goals are given in its frame
    solver: task_priority
    tasks: [balance, hand, rest]  # highest priority first
    task:
      # Keeps the centre of mass on a vertical line. A goal of (0, 0) puts it over the support foot.
      balance: {type: com, axes: "xy", gain: 5.0}
      hand: {type: position, frame: left_hand, gain: 5.0}
      # Draws the figure back to the posture it started in.
      rest: {type: posture, gain: 0.5}
    sim:
      # Where the simulated robot starts, in command order: standing, knees and elbows a little bent.
      initial_positions: [
        0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,   # spine
        0.0, 0.0, 0.0, 0.0, 0.0, 0.0,                  # neck and head
        0.0, 0.0, 0.1, 0.15, 0.0, 0.5, 0.0, 0.0, 0.0,  # left arm
        0.0, 0.0, 0.1, 0.15, 0.0, 0.5, 0.0, 0.0, 0.0,  # right arm
        -0.15, 0.0, 0.0, 0.35, -0.2, 0.0, 0.0, 0.0,    # left leg
        -0.15, 0.0, 0.0, 0.35, -0.2, 0.0, 0.0, 0.0]    # right leg
