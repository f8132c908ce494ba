from collections.abc import Callable, Iterable
from collections.abc import Sequence as _List

from redundancy_ik.base.arrays import Array

_Damping = tuple[int, float, float, float, float]
_Link = tuple[Array, Array, Array]
_Chain = tuple[_Link, _Link, bool, Array, _List[int], _List[int], Array, _List[int]]
_Three = tuple[Array, Array, Array]
_Six = tuple[Array, Array, Array, Array, Array, Array]
_Motion = tuple[Array, Array, Array, Array, Array, Array]
_Four = tuple[Array, Array, Array, Array]
_Rows = tuple[Array, Array, Array, Array, Array]

RANK_TOLERANCE: float
TRAJECTORY_COUNT: int
TRAJECTORY_POINTS: int

def stopping_distance(
    velocity: float, acceleration: float, braking: float, jerk: float, /
) -> float: ...
def instruction_sets() -> tuple[str, ...]: ...
def damping_factors(
    damping: _Damping,
    sigma: Array,
    along: Array,
    outside2: float,
    scales: Array,
    wanted: Array,
    used2: float,
    out: Array,
    /,
) -> None: ...

class Svd:
    def __init__(
        self, u: Array, s: Array, vt: Array, max_sweeps: int = 0, isa: str | None = None
    ) -> None: ...
    def decompose(self, matrix: Array, /) -> int: ...
    def time_stages(self, matrix: Array, repeats: int, /) -> tuple[float, float, float]: ...

class Hierarchy:
    def __init__(
        self,
        jacobian: Array,
        reference: Array,
        sizes: _List[int],
        scales: Array,
        z: Array,
        lower: Array,
        upper: Array,
        rows: Array,
        row_lower: Array,
        out: Array,
        damping: _Damping,
        max_sweeps: int = 0,
        isa: str | None = None,
        pace: tuple[Array, Array] = ...,
        curvature: tuple[_List[int], Array, Array, Array] = ...,
        row_floor: Array = ...,
        one_sided: _List[int] = ...,
        tied: _List[int] = ...,
        joint_scales: Array = ...,
    ) -> None: ...
    def solve(self, row_count: int, /) -> int: ...

class FrameRows:
    def __init__(
        self,
        chain: _Chain,
        target: Array,
        velocity: Array,
        is_streamed: Array,
        axes: _List[int],
        gain: float,
        caps: tuple[float, float],
        braking: tuple[float, float],
        rows: _Rows,
    ) -> None: ...
    def update(self, dt: float, /) -> None: ...

class PostureRows:
    def __init__(
        self,
        q: Array,
        target: Array,
        velocity: Array,
        wraps: Array,
        share: Array,
        acceleration: Array,
        gain: float,
        rows: _Rows,
    ) -> None: ...
    def update(self, dt: float, /) -> None: ...

class JointBounds:
    def __init__(
        self,
        q: Array,
        limits: Array,
        motion: _Motion,
        previous: Array,
        answer: Array,
        lower: Array,
        upper: Array,
        safe: Array,
        pace: Array,
        straight: Array,
        reaction_time: float,
        base: int = 0,
    ) -> None: ...
    def update(self, dt: float, /) -> None: ...
    def update_to_stop(self, dt: float, /) -> None: ...
    def lead(self) -> float: ...
    def set_lead(self, seconds: float, /) -> None: ...
    def admits(self) -> bool: ...
    def highest_rate(self, travel: Array, rates: Array, stops: Array, /) -> float: ...
    def plan_braking(self, dt: float, /) -> None: ...
    def plan_trajectories(self, trajectories: Array, /) -> int: ...
    def commit(self) -> None: ...

class Curvature:
    def __init__(
        self,
        tasks: _Rows,
        sizes: _List[int],
        frames: _List[FrameRows],
        frame_rows: _List[int],
        bounds: _Rows,
        axes: Array,
        capacities: _List[int],
        out: _Four,
    ) -> None: ...
    def may_be_at_saddle(self, level: int, /) -> bool: ...
    def update(self, dt: float, /) -> None: ...

class Descent:
    def __init__(
        self,
        tasks: _Four,
        factors: Array,
        rows: Array,
        depths: Array,
        bounds: Array,
        periods: Array,
        q: Array,
        precision: float,
        overshoot: float,
    ) -> None: ...
    def step(self, row_count: int, /) -> int: ...

class JointMap:
    def __init__(
        self,
        positions: Array,
        sources: _List[int],
        factors: Array,
        offsets: Array,
        model: Array,
        commanded: int,
        limit: float,
        then: Callable[[], object] | None = None,
    ) -> None: ...
    def update(self, q: object, /) -> bool: ...

class Shape:
    def __init__(self, nodes: Array, vertices: Array) -> None: ...

def collect(items: Array, around: Array, nodes: Array, vertices: Array, /) -> None: ...
def voxelise(
    axes: _List[Array],
    pose: Array,
    size: float,
    shapes: tuple[Shape, ...],
    poses: Array,
    padding: float,
    centers: Array,
    /,
) -> int: ...
def choose_vertices(points: Array, tolerance: float, /) -> tuple[int, float]: ...

class Proximity:
    def __init__(
        self,
        tree: tuple[Array, Array, _List[int], _List[int], Array],
        bodies: tuple[tuple[Shape, ...], _List[int], Array],
        pairs: tuple[_List[int], _List[int], Array],
        obstacles: tuple[list[Shape | None], Array, _List[int], float],
        motion: _Motion,
        limits: _Four,
        out: _Six,
        notes: Array,
        dampers: bool,
        reaction_time: float,
        reach: float,
        allowed: Array | None = None,
        waivers: Array | None = None,
    ) -> None: ...
    def update(self, dt: float, /) -> int: ...
    def allows(self, trajectories: Array, count: int, /) -> bool: ...
    def take_effort(self) -> int: ...
    def set_ends(self, postures: Array, /) -> None: ...
    def probe(self, start: Array, end: Array, seen: float, slack: float, /) -> bool: ...
    def sweep(
        self, start: Array, end: Array, share: float, seen: float, slack: float, most: int, /
    ) -> tuple[float, bool]: ...
    def forget(self) -> None: ...

class Slot:
    def __init__(self, array: Array, limit: float, pose: bool = False) -> None: ...
    def store(self, value: object, /) -> bool: ...

class Dampers:
    def __init__(
        self,
        measure: Callable[[], None],
        measured: _Three,
        margin: float,
        motion: _Motion,
        limits: _Three,
        out: _Six,
        sources: Array,
        reaction_time: float,
    ) -> None: ...
    def update(self, dt: float, /) -> None: ...
    def allows(self, trajectories: Array, count: int, /) -> bool: ...

class BoxDistances:
    def __init__(self, chain: _Chain, ends: Array, measured: _Three) -> None: ...
    def measure(self) -> None: ...

class Progress:
    def __init__(
        self,
        rows: _Rows,
        command: tuple[Array, Array],
        limits: tuple[Array, Array],
        tolerances: tuple[float, float],
        least_share: float,
        same: float,
        memory: Array,
    ) -> None: ...
    def is_blocked(self) -> bool: ...

class Axes:
    def __init__(self, axes: Array, jacobian: Array, z: Array) -> None: ...
    def turn(self, dt: float, /) -> None: ...

class Stream:
    def __init__(
        self,
        sample: Array,
        target: Array,
        velocity: Array,
        wraps: Array | None,
        ability: Array,
        gap: float,
        age: float,
    ) -> None: ...
    def add(self, age: float, /) -> None: ...
    def advance(self, dt: float, /) -> bool: ...

class Delay:
    def __init__(
        self, travel: Array, measured: Array, is_fresh: Array, offset: Array, longest: float
    ) -> None: ...
    def advance(self, time: float, /) -> None: ...
    def measure(self) -> float: ...

class Curve:
    def __init__(
        self,
        table: Array,
        columns: Iterable[int] | None,
        fade: Array,
        target: Array,
        velocity: Array,
        state: Array,
    ) -> None: ...
    def aim(self, time: float, /) -> None: ...

class Gauge:
    def __init__(
        self,
        rows: tuple[Array, Array, Array, Array, Array],
        per_tolerance: Array,
        is_length: Array,
        velocity: Array,
        lead: Array,
        is_excused: Array,
        state: Array,
    ) -> None: ...
    def update(self, dt: float, /) -> None: ...
    def forget(self) -> None: ...

class PathClock:
    def __init__(
        self,
        curves: Iterable[Curve],
        limits: Array,
        velocity: Array,
        travel: Array,
        answer: Array,
        state: Array,
    ) -> None: ...
    def step(self, dt: float, wanted: float, preview: Callable[[bool], float], /) -> None: ...
    def halt(self) -> None: ...

class Reviews:
    def __init__(
        self,
        tasks: _List[Progress],
        hampered: Array,
        period: float,
        share: float,
        state: Array,
        q: Array,
        came_from: Array,
    ) -> None: ...
    def advance(self, dt: float, /) -> bool: ...

class Sequence:
    def __init__(
        self,
        updates: _List[Callable[[float], object]],
        solve: Callable[[int], int],
        commit: Callable[[], None],
        row_count: Array,
    ) -> None: ...
    def run(self, dt: float, /) -> int: ...
