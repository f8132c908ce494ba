"""Says whether two hands keep their grip, or a foot its foothold, while lower tasks move."""

from bisect import bisect_right

import numpy as np
import pinocchio as pin

_PROMISE = 0.001  # m
_SIZE = 0.2  # m of the object, so that a turn counts as a distance
_PERIOD = 0.02  # s between looks
_MEMORY = 0.5  # s: five time constants of the slowest grip
_PROBE = 1e-3  # s
_SEGMENT = 0.02  # s


class SlipJudge:
    """The grip may slip by a millimetre, and by what no controller could prevent:

    - Joints at a steady velocity bend the grip at some acceleration c. A command that lasts h
      leaves c h² / 2, and feedback at a gain k trails a run of them by c h / 2 k. A servo with the
      time constant τ averages over the path, which leaves c τ² / 2. Twice their sum is allowed.
    - Each joint may be off by its noise (5 σ) and an encoder's step, and by twice its sag and its
      stiction: once as it is, and once as it is made up for.
    - A jerk limit takes a time T to build up the acceleration that would undo c. That leaves c T².
    - A state that is repeated or held back is older than it looks, by up to some time a. Under
      velocity commands the step is then solved that far along the path, which leaves c a / k.
      That counts twice too.
    - Outputs of different types do not act at quite the same instant, which leaves their speed
      times that skew. A position is ahead of a velocity by up to h. A segment ends after 20 ms or
      more, while a velocity lasts. And the delay of velocities is fitted, to within a + τ / 4.

    Lag is no excuse, as it delays all joints alike. What has slipped before a stop stays until the
    robot goes on, so only a slip that grows is judged.
    """

    def __init__(self, rig, judge, sag, task="grip"):
        self._judge, self._controller = judge, rig.loop.controller
        self._robot, config = self._controller.robot, self._controller.settings
        self._task, self._links = task, (config[f"task.{task}.frame"], config[f"task.{task}.base"])
        self.grip = self._robot.frame_pose(rig.plant.q, *self._links)
        play = 5.0 * config["sim.noise"] + config["sim.resolution"] + 2.0 * config["sim.stiction"]
        self._play, self._servo = play + 2.0 * abs(sag), config["sim.servo_time"]
        self._gain, self._looked, self._seen = config[f"task.{task}.gain"], 0.0, 0
        stale = (config["sim.repeat"] + config["sim.bunch"] - 2) / config["sim.rate"]
        self._types = {output.command_type for output in config.outputs}
        self._shares = [output.places(self._robot.joint_names) for output in config.outputs]
        if self._robot.base.size:  # it is one more output, which takes velocities
            self._types.add("velocity")
            self._shares.append(np.arange(self._robot.base.size))
        self._age = stale * ("velocity" in self._types)
        self._ramp = self._slip = 0.0

    def judge(self):
        """Judges all that has happened since the last call."""
        judge, limits = self._judge, self._controller.limits
        self._ramp = max(self._ramp, (limits.max_acceleration / limits.max_jerk).max())
        for i in range(self._seen, len(judge.path)):
            if judge.times[i] >= self._looked + _PERIOD:
                self._looked, q = judge.times[i], judge.path[i]
                before, self._slip = self._slip, (slip := np.linalg.norm(self._error(q)))
                if slip > max(_PROMISE, before + 1e-6) and slip > (
                    most := _PROMISE + self._play_at(q)
                ):
                    most += self._bend_before(i)
                    assert slip <= most, (
                        f"the {self._task} slips {1e3 * slip:.1f} mm, not {1e3 * most:.1f}"
                    )
        self._seen = len(judge.path)

    def _error(self, q):
        change = self.grip.actInv(self._robot.frame_pose(q, *self._links))
        return np.concatenate([change.translation, _SIZE * pin.log3(change.rotation)])

    def _jacobian(self, q):
        return self._robot.frame_jacobian(q, *self._links) * np.repeat([1.0, _SIZE], 3)[:, None]

    def _play_at(self, q):
        return np.linalg.norm(self._jacobian(q), axis=0) @ self._play

    def _bend_before(self, i):
        judge, now = self._judge, self._judge.times[i]
        first, last = (bisect_right(judge.sent_at, time) for time in (now - _MEMORY, now))
        first = max(first - 1, 0)
        sent = [command.velocity for _, command in judge.commands[first:last]]
        spans = np.diff([*judge.sent_at[first:last], now])
        if self._types == {"position"}:  # it covers the time before
            spans = np.diff(judge.sent_at[first:last], prepend=first and judge.sent_at[first - 1])
        longest = max((h for h, v in zip(spans, sent, strict=True) if v.any()), default=0.0)
        q, twice = judge.path[i], 2.0 * self._error(judge.path[i])
        moved = self._robot.base.displaced
        bends = (
            np.linalg.norm(sum(self._error(moved(q, h * v)) for h in (_PROBE, -_PROBE)) - twice)
            for v in sorted(sent, key=np.linalg.norm)[:: -1 - len(sent) // 24]
        )
        times = (
            longest**2 + (longest + 2.0 * self._age) / self._gain + self._servo**2 + self._ramp**2
        )
        return times * max(bends, default=0.0) / _PROBE**2 + self._skew(q, sent, longest)

    def _skew(self, q, sent, longest):
        if len(self._types) == 1 or not sent:
            return 0.0
        skew = longest if "position" in self._types else max(longest - _SEGMENT, 0.0)
        skew += ("velocity" in self._types) * (self._age + 0.25 * self._servo)
        jacobian, sent = self._jacobian(q), np.array(sent)
        return skew * max(
            np.linalg.norm(sent[:, s] @ jacobian[:, s].T, axis=1).max() for s in self._shares
        )
