"""Says whether a robot touches anything, by Pinocchio's own model of its real shapes."""

from functools import cache

import coal
import numpy as np
import pinocchio as pin
from robots import URDFS, examples, robot

from redundancy_ik.constraints.pairs import select_pairs
from redundancy_ik.model.geometry.bodies import bodies_of


@cache
def _load(name):
    """With the pairs of links that the controller promises to keep apart."""
    body, text = robot(name), robot(name).description.source.text
    model = pin.buildModelFromXML(text)
    folders = [str(examples().parents[1]), str(URDFS[name].parent)]
    shapes = pin.buildGeomFromUrdfString(model, text, pin.COLLISION, package_dirs=folders)
    checked = select_pairs(body, 0.02).margins
    links = [model.frames[item.parentFrame].name for item in shapes.geometryObjects]
    for a, one in enumerate(links):
        for b, other in enumerate(links[:a]):
            if frozenset((one, other)) in checked:
                shapes.addCollisionPair(pin.CollisionPair(b, a))
    moving = {item.link for item in bodies_of(body) if item.moves}
    return model, model.createData(), shapes, [i for i, n in enumerate(links) if n in moving]


class Meshes:
    """`scene` has each obstacle's shape and position, by name. `held` is a shape, the last link of
    the arm that carries it, and its pose there."""

    def __init__(self, name, scene, held=None):
        self._model, self._data, shapes, moving = _load(name)
        self._shapes, self._fixed = shapes.copy(), {}
        if held:
            frame = self._model.frames[self._model.getFrameId(held[1])]
            joint = frame.parentJoint
            others = [
                i for i, item in enumerate(shapes.geometryObjects) if item.parentJoint < joint
            ]
            moving = [*moving, self._add("held", held[0], joint, frame.placement * held[2], others)]
        for label, (shape, at) in scene.items():
            place = pin.SE3(np.eye(3), np.array(at, dtype=float))
            self._fixed[self._add(label, shape, 0, place, moving)] = place
        self._results = pin.GeometryData(self._shapes)
        joints = [
            self._model.joints[self._model.getJointId(n)] for n in robot(name).arm_joint_names
        ]
        self._places, self._neutral = [j.idx_v for j in joints], pin.neutral(self._model)

    def _add(self, label, shape, joint, place, others):
        geometry = getattr(coal, type(shape).__name__)(*vars(shape).values())
        index = self._shapes.addGeometryObject(pin.GeometryObject(label, joint, place, geometry))
        for other in others:
            self._shapes.addCollisionPair(pin.CollisionPair(other, index))
        return index

    def touching(self, q):
        """The names of a pair that touches, or None."""
        if len(q) > len(self._places):  # on a mobile base: the scene moves the other way
            base, q = pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.0, q[2]), np.r_[q[:2], 0.0]), q[3:]
            for index, place in self._fixed.items():
                self._shapes.geometryObjects[index].placement = base.actInv(place)
        change = np.zeros(self._model.nv)
        change[self._places] = q
        q = pin.integrate(self._model, self._neutral, change)
        if not pin.computeCollisions(self._model, self._data, self._shapes, self._results, q, True):
            return None
        pairs = zip(self._shapes.collisionPairs, self._results.collisionResults, strict=True)
        pair = next(pair for pair, result in pairs if result.isCollision())
        return [self._shapes.geometryObjects[i].name for i in (pair.first, pair.second)]
