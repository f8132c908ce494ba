"""A model's joint equalities, as mimic joints and locked joints."""

import math
from collections.abc import Collection
from typing import NamedTuple

import mujoco

from redundancy_ik.model.mjcf.compiler import Model, name_of


class Mimic(NamedTuple):
    """The joint is at multiplier * leader + offset."""

    leader: int
    multiplier: float = 1.0
    offset: float = 0.0


class Couplings:
    """MuJoCo keeps y − y₀ = a₀ + a₁ (x − x₀) + ... + a₄ (x − x₀)⁴, about the joints' ``ref``.

    That binds both ways, while a mimic has one leader. So x leads, unless only y has an actuator.

    Attributes:
        mimics, locks: by joint.
        lost: the equalities that bind these ``bodies``, and are neither.
    """

    def __init__(self, model: Model, bodies: Collection[int]) -> None:
        self._model = model
        self.mimics: dict[int, Mimic] = {}
        self.locks: dict[int, float] = {}
        self.lost: list[str] = []
        is_on = not model.opt.disableflags & (
            int(mujoco.mjtDisableBit.mjDSBL_EQUALITY) | int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT)
        )
        active = [i for i in range(model.neq) if is_on and model.eq_active0[i]]
        # Locks come last, when the leaders are known.
        for index in sorted(active, key=self._is_lock):
            kind = mujoco.mjtEq(model.eq_type[index]).name.removeprefix("mjEQ_").lower()
            ends = [int(i) for i in (model.eq_obj1id[index], model.eq_obj2id[index]) if i >= 0]
            if kind == "joint":
                part, owners = "joint", model.jnt_bodyid[ends]
            elif kind not in ("connect", "weld"):
                self.lost.append(f"{name_of(model, 'equality', index)} ({kind})")
                continue
            elif model.eq_objtype[index] == int(mujoco.mjtObj.mjOBJ_SITE):
                part, owners = "site", model.site_bodyid[ends]
            else:
                part, owners = "body", ends
            if not any(body and body in bodies for body in owners):
                continue
            if kind != "joint" or not self._add(index):
                self.lost.append(" with ".join(name_of(model, part, end) for end in ends))

    def _is_lock(self, index: int) -> bool:
        return bool(self._model.eq_obj2id[index] < 0 or not self._model.eq_data[index, 1:5].any())

    def _add(self, index: int) -> bool:
        """Whether the equality now holds."""
        model = self._model
        a0, a1, *higher = map(float, model.eq_data[index, :5])
        y = self._displacement(int(model.eq_obj1id[index]))
        if self._is_lock(index):
            position = (a0 - y.offset) / y.multiplier
            lower, upper = model.jnt_range[y.leader]
            if model.jnt_limited[y.leader] and not lower <= position <= upper:
                return False
            return math.isclose(self.locks.setdefault(y.leader, position), position, abs_tol=1e-9)
        if any(higher):
            return False
        x = self._displacement(int(model.eq_obj2id[index]))
        ratio = a1 * x.multiplier / y.multiplier
        offset = (a0 + a1 * x.offset - y.offset) / y.multiplier
        if x.leader == y.leader:
            return math.isclose(ratio, 1.0) and abs(offset) < 1e-9
        if self._is_driven(y.leader) and not self._is_driven(x.leader):
            self.mimics[x.leader] = Mimic(y.leader, 1.0 / ratio, -offset / ratio)
        else:
            self.mimics[y.leader] = Mimic(x.leader, ratio, offset)
        return True

    def _displacement(self, joint: int) -> Mimic:
        """The joint's position less its ``ref``, in terms of its first leader."""
        law = Mimic(joint, 1.0, -float(self._model.qpos0[self._model.jnt_qposadr[joint]]))
        while step := self.mimics.get(law.leader):
            factor = law.multiplier
            law = Mimic(step.leader, factor * step.multiplier, factor * step.offset + law.offset)
        return law

    def _is_driven(self, joint: int) -> bool:
        kinds = int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT)
        drives = zip(self._model.actuator_trntype, self._model.actuator_trnid[:, 0], strict=True)
        return any(kind in kinds and target == joint for kind, target in drives)
