"""Closes the loop on MuJoCo's physics. It needs `pip install mujoco`.

One MJCF gives both the simulated arm and the controller's model. The servos sag under gravity,
which ``ControlLoop`` makes up for. The second goal is inside the table, so the arm stops above it.
"""

from pathlib import Path

import mujoco
import numpy as np
import pinocchio as pin

from redundancy_ik import Controller, ControlLoop, Robot

PATH = Path(__file__).resolve().parent / "mjcf/arm.xml"
DOWN = np.diag([-1.0, 1.0, -1.0])

model = mujoco.MjModel.from_xml_path(str(PATH))
data = mujoco.MjData(model)
mujoco.mj_resetDataKeyframe(model, data, model.key("home").id)

robot = Robot.from_mjcf(PATH)
parameters = {
    "frame": "tcp",
    "command_type": "position",
    "collision.enabled": True,
    "joint_limits": {name: {"max_velocity": 1.5} for name in robot.joint_names},  # MJCF has none
}
controller = Controller.from_parameters(robot, parameters)
loop = ControlLoop(controller)
positions = [model.joint(name).qposadr[0] for name in robot.joint_names]
servos = [model.actuator(name).id for name in robot.joint_names]

contacts = 0
for goal in ([0.5, 0.2, 0.3], [0.45, -0.2, -0.1]):
    controller.tasks["tool"].set_target(pin.SE3(DOWN, np.array(goal)))
    end = data.time + 7.0  # the sag is measured and made up for once the arm rests
    while data.time < end:
        loop.receive(data.time, data.qpos[positions])
        if (command := loop.tick(data.time)) is not None:
            data.ctrl[servos] = command.values
        mujoco.mj_step(model, data, 2)  # a command for every 4 ms
        contacts += data.ncon
    miss = np.linalg.norm(data.site("tcp").xpos - goal)
    print(f"{loop.status(data.time).state}, {1e3 * miss:.2f} mm off in MuJoCo, {contacts} contacts")
