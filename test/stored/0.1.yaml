# A configuration as version 0.1 takes it, for urdf/arm7.urdf. Later versions must open it whole,
# so never edit it: add a file for each release that adds parameters.
/**:
  ros__parameters:
    urdf: arm7.urdf
    joints: [j1, j2, j3, j4, j5, j6, j7]
    root_frame: base_link
    frame: tool0
    solver: task_priority
    damping: {method: auto, lambda: 0.04, threshold: 0.2, max_norm: 1.5}
    svd: {max_sweeps: 1}
    limits: {margin: 0.03, default_velocity: 1.2, default_acceleration: 10.0, reaction_time: 0.04}
    tolerance: {position: 0.002, rotation: 0.003}
    collision: {enabled: true, margin: 0.03, srdf: ""}
    joint_limits:
      j1: {max_velocity: 1.5, max_acceleration: 8.0, min_position: -2.0, max_position: 2.0}
      j2: {has_position_limits: true, has_velocity_limits: true, has_acceleration_limits: false,
           has_jerk_limits: false, max_jerk: 0.0, has_effort_limits: false, max_effort: 0.0,
           has_deceleration_limits: false, max_deceleration: 0.0, angle_wraparound: false}
    rate: 100.0
    state_timeout: 0.3
    twist_timeout: 0.2
    command_type: trajectory
    max_lead: 0.2
    sim: {rate: 100.0, lag: 0.01, noise: 0.0001, clock: true,
          initial_positions: [0.0, 0.5, 0.0, 1.0, 0.0, 1.0, 0.0]}
    watchdog: {timeout: 0.15}
    acceleration: {velocity_gain: 30.0, self_motion_damping: 5.0, least_torque: true}
    choi: {epsilon: 0.1}
    extended_jacobian: {gain: 4.0, max_speed: 0.4}
    inverse_function: {joints: [j3], anchor: [0.0], slopes: [0.0], gain: 4.0}
    transpose: {response_time: 0.05}
    tasks: [avoid, tool, elbow, turn, aim, balance, bend, agile, quick, round, strong, rest]
    task:
      avoid: {type: obstacle_avoidance, distance: 0.05, links: [link4], max_pairs: 4}
      tool: {type: pose, frame: tool0, base: link1, gain: 4.0, weight: 2.0, enabled: true,
             priority: 1, axes: "xy", rotation_axes: "z", max_linear_speed: 0.3,
             max_angular_speed: 1.0}
      elbow: {type: position, frame: link4}
      turn: {type: orientation, frame: link4}
      aim: {type: axis, frame: tool0, axis: [1.0, 0.0, 0.0]}
      balance: {type: com}
      bend: {type: posture, joints: [j4]}
      agile: {type: manipulability, frame: tool0}
      quick: {type: dynamic_manipulability, frame: tool0}
      round: {type: condition_number, frame: tool0}
      strong: {type: task_compatibility, frame: tool0}
      rest: {type: joint_centering}
