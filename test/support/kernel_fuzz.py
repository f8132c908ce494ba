"""Hostile numbers for every object of the kernel. Runs as a script too, for sanitizer builds."""

import contextlib
import importlib.util
import sys

import numpy as np

NASTY = [np.nan, np.inf, -np.inf, 0.0, 1e308, -1e308, 1e29, 1e-29, 1e-160, 5e-324, 1e15, 1e-15]


def spoil(random, *arrays):
    for array in arrays:
        if array.size == 0:
            continue
        fault = random.integers(24)
        if fault == 0:
            array.flat[random.integers(array.size)] = random.choice(NASTY)
        elif fault == 1:
            array[random.integers(len(array))] = 0.0
        elif fault == 2:
            array[...] = random.choice(NASTY)
        elif fault == 3:
            array *= 10.0 ** random.integers(-200, 200)
        elif fault < 6:
            array *= 10.0 ** random.integers(-25, 25, array.shape)


def fuzz_hierarchy(core, random, isa):
    """Returns the outcomes that it saw."""
    n, capacity = int(random.integers(1, 12)), int(random.integers(6))
    sizes = random.integers(0, 8, random.integers(5)).tolist()
    m = sum(sizes)
    shapes = (m, n), m, m, n, n, n, (capacity, n), capacity
    arrays = jacobian, reference, scales, z, lower, upper, _, _ = [np.zeros(s) for s in shapes]
    out, fresh = np.zeros((2, n))
    options = (int(random.integers(6)), 0.05, 0.1, 2.0, 0.08), int(random.integers(2)), isa

    arrays += (floor := np.zeros(capacity)), (joint_scales := np.ones(n))
    forms = {"row_floor": floor, "one_sided": np.flatnonzero(random.random(m) < 0.2).tolist()}
    forms |= {"joint_scales": joint_scales} if random.integers(2) else {}

    def solver(to):
        given = jacobian, reference, sizes, scales, z, *arrays[4:8], to
        return core.Hierarchy(*given, *options, **forms).solve

    solve, outcomes = solver(out), set()
    for _ in range(6):
        for array in arrays:
            array[...] = random.normal(size=array.shape)
        scales[:], lower[:], upper[:] = 1.0, lower - 2.5, upper + 2.5  # these cross now and then
        joint_scales[:] = np.exp(joint_scales)
        spoil(random, *arrays)
        outcomes.add(solve(int(random.integers(capacity + 1))))
        assert np.isfinite(out).all()
        sane = (lower <= upper) & (lower < 1e30) & (upper > -1e30)
        assert ((out >= lower) & (out <= upper))[sane].all()

    # Nothing of that may linger.
    for array in arrays:
        array[...] = random.normal(size=array.shape)
    scales[:], lower[:], upper[:], joint_scales[:] = 1.0, -0.5, 0.5, 1.0
    assert solve(0) != 3
    solver(fresh)(0)
    assert options[1] or forms["one_sided"] or np.allclose(out, fresh, atol=1e-5)
    return outcomes


def fuzz_svd(core, random, isa):
    m, n = random.integers(1, 10, 2)
    u, s, vt = np.zeros((m, m)), np.zeros(m), np.zeros((m, n))
    svd = core.Svd(u, s, vt, 0, isa)
    for _ in range(6):
        matrix = random.normal(size=(m, n))
        spoil(random, matrix, matrix, matrix)
        with contextlib.suppress(ValueError):
            svd.decompose(matrix)
        assert all(np.isfinite(part).all() for part in (u, s, vt))


def fuzz_rows(core, random):
    """These may pass a NaN on to the solver, which brakes. They must stay inside their arrays."""
    n, joints, bodies, pairs = (int(count) for count in random.integers(1, 7, 4))

    def numbers(*shape):
        array = random.normal(size=shape)
        spoil(random, array, array)
        return array

    def indices(limit, count):
        return random.integers(limit, size=count).tolist()

    def link():
        return numbers(3, 3), numbers(3), numbers(4, 4)

    def rows(m):
        return numbers(m, n), *(numbers(m) for _ in range(4))

    m, motions = int(random.integers(7)), numbers(joints, 6)
    terms = indices(joints, 4), indices(n, 4), numbers(4), indices(4, 4)
    chain = link(), link(), m % 2, motions, *terms
    goal = numbers(4, 4), numbers(6), numbers(1), indices(6, m), 5.0
    frame = core.FrameRows(chain, *goal, (0.5, 1.5), (3, 4), rows(m))
    frame.update(0.01)
    core.PostureRows(*(numbers(n) for _ in range(6)), 1.0, rows(n)).update(0.01)
    motion = *(numbers(n) for _ in range(4)), numbers(3, n), numbers(2)
    pace, out = numbers(4, n), (*(numbers(n) for _ in range(4)), numbers(2, n))
    bounds = core.JointBounds(numbers(n), numbers(6, n), motion, *out, pace, numbers(n), 0.05)
    for call in (bounds.update, bounds.update_to_stop, bounds.plan_braking):
        call(0.01)
    trajectories = numbers(core.TRAJECTORY_COUNT * core.TRAJECTORY_POINTS, n)
    assert 0 <= bounds.plan_trajectories(trajectories.copy()) <= core.TRAJECTORY_COUNT
    bounds.highest_rate(numbers(n), numbers(n), numbers(n))
    bounds.commit()

    tasks = numbers(m + 2, n), *(numbers(m + 2) for _ in range(4))
    axes = numbers(*[min(n, 3)] * 2)
    core.Axes(axes, numbers(m, n), numbers(n)).turn(0.01)
    room, contacts = indices(n + 1, 2), (numbers(3, n), numbers(3))
    curved = numbers(sum(room), n), numbers(sum(room)), numbers(2, 2)
    state = motion[0], pace, *contacts, 3.0 * numbers(1)
    curvature = core.Curvature(
        tasks, [2, m], [frame], [1], state, axes, room, (*curved, numbers(2))
    )
    curvature.may_be_at_saddle(m % 2)
    box, answer = (np.full(n, -0.1), np.full(n, 0.1)), np.zeros(n)
    given = *tasks[:2], [2, m], tasks[2], numbers(n), *box, *contacts, answer
    forms = {"tied": [0], "one_sided": indices(m + 2, m % 3), "row_floor": numbers(3)}
    solver = core.Hierarchy(
        *given, (5, 0.05, 0.1, 2.0, 0.08), 0, None, (motion[0], pace), (room, *curved), **forms
    )
    for count in (0, 3):
        core.Sequence([curvature.update], abs, tuple, numbers(1)).run(0.02)
        solver.solve(count)
        assert (np.abs(answer) <= 0.1).all()
    q, near = numbers(n), (numbers(3, n), numbers(3))
    limits = numbers(2, n), numbers(n)
    descent = core.Descent(tasks[:4], tasks[4], *near, *limits, q, 1e-6, 1e-3)
    assert {descent.step(count % 4) for count in range(8)} <= {0, 1, 2}
    core.JointMap(numbers(n), indices(n, 3), numbers(3), numbers(3), numbers(3), m, 1e9).update(
        numbers(m)
    )
    core.Slot(numbers(4, 4), 1e9, True).store(numbers(4, 4)[::-1])

    def slot():
        return numbers(3, n), numbers(3), numbers(3), numbers(2), numbers(n), numbers(n)

    measured, limits = (numbers(n), numbers(4, n), numbers(4)), [numbers(n) for _ in range(3)]
    measure = core.BoxDistances(chain, numbers(2, 2), measured).measure
    dampers = core.Dampers(measure, measured, 0.1, motion, limits, slot(), numbers(2), 0.05)
    dampers.update(0.01)
    assert isinstance(dampers.allows(trajectories, m % 4), bool)
    delay = core.Delay(*limits, numbers(n), numbers(1)[0])
    for time in numbers(4):
        delay.advance(time)
        delay.measure()
    progress = core.Progress(tasks, limits[:2], limits[1:], (0.1, 0.1), 0.02, 0.25, numbers(m + 4))
    core.Reviews([progress], numbers(m % 3), 0.25, 0.5, np.zeros(4), *limits[:2]).advance(0.01)
    progress.is_blocked()
    for shape, rates, wraps in (((4, 4), 6, None), ((n,), n, numbers(n))):
        sample, ability = numbers(*shape), numbers(3, 2 if wraps is None else n)
        stream = core.Stream(sample, numbers(*shape), numbers(rates), wraps, ability, 0.25, 0.0)
        for age in numbers(3):
            sample[:] = numbers(*shape)
            stream.add(age)
            assert stream.advance(0.01)
    for columns, shape, size in ((None, (4, 4), 6), (indices(n, 2), (n,), 2)):
        table, state = numbers(m + 1, 3 + (16 if columns is None else 2) + 3 * size), numbers(6)
        velocity = numbers(6 if columns is None else n)
        curve = core.Curve(table, columns, numbers(2 + 2 * size), numbers(*shape), velocity, state)
        clock = core.PathClock([curve], numbers(4, n), *limits, numbers(5))
        rows = numbers(m, n), *(numbers(m) for _ in range(4))
        gauge = core.Gauge(rows, numbers(m), numbers(m), numbers(n), numbers(1), numbers(1), state)
        for wanted in numbers(3):
            clock.step(0.01, wanted, bool)
            gauge.update(0.01)
            curve.aim(wanted)

    parents = [int(random.integers(j + 1)) for j in range(joints)]
    shapes = [random_shape(core, random, numbers) for _ in range(bodies + 2)]
    proximity = core.Proximity(
        (numbers(joints + 1, 12), motions, parents, indices(n, joints), numbers(joints)),
        (tuple(shapes[2:]), indices(joints + 1, bodies), numbers(bodies, 16)),
        (indices(bodies, pairs), indices(bodies, pairs), numbers(pairs)),
        ([None, *shapes], numbers(3, 16), indices(bodies, 2), 0.5),
        motion,
        tuple(numbers(n) for _ in range(4)),
        slot(),
        numbers(2, 10),
        m % 2,
        0.05,
        10.0,
        numbers(bodies + 3, bodies + 1) * random.integers(2, size=(bodies + 3, bodies + 1)),
        numbers(bodies + 3, bodies),
    )
    for _ in range(3):
        assert 0 <= proximity.update(0.01) <= 2
    if random.random() < 0.05:  # wild trajectories are long
        assert isinstance(proximity.allows(trajectories, 3), bool)
    assert 1 <= core.choose_vertices(numbers(m + 1, 3), 0.1)[0] <= m + 1
    core.collect(numbers(m + 1, 6), numbers(8), np.zeros((2 * m + 1, 8)), np.zeros((3 * m + 2, 3)))
    axes = numbers(3, m), numbers(m, 3).T, numbers(3, m).astype("f4")
    grid = 0.1, tuple(shapes), numbers(len(shapes), 16), 0.5
    assert -1 <= core.voxelise(axes, numbers(4, 4), *grid, np.zeros((5, 3))) <= 5


def random_shape(core, random, numbers):
    """A root and two leaves. Wild numbers in their place are refused, or do no harm."""
    nodes = np.column_stack([random.random((3, 5)) ** 4, [0, 0, 2], [4, 2, 2], [1, 0, 0]])
    wild = np.where(random.random(nodes.shape) < 0.1, numbers(3, 8), nodes)
    try:
        return core.Shape(wild, numbers(4, 3))
    except ValueError:
        return core.Shape(nodes, random.normal(size=(4, 3)))


def fuzz(core, trials):
    random = np.random.default_rng(11)
    outcomes = set()
    with np.errstate(all="ignore"):
        for trial in range(trials):
            isa = core.instruction_sets()[trial % len(core.instruction_sets())]
            outcomes |= fuzz_hierarchy(core, random, isa)
            fuzz_svd(core, random, isa)
            fuzz_rows(core, random)
    assert outcomes >= {0, 1, 2, 3}


if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location("redundancy_ik.kernel._core", sys.argv[1])
    fuzz(importlib.util.module_from_spec(spec), int(sys.argv[2]))
    print("survived")
