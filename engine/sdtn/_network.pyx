# cython: binding=True
"""The Python face of a network: it converts arguments, calls sdtn.native, and words the errors.

Arguments are converted before the network is entered, since converting them can run any Python code.
"""

import copyreg

import numpy as np

cimport cython
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core cimport compiled as core
from sdtn._core.arrays cimport address, ints
from sdtn._core.batch cimport Positions
from sdtn._core.compiled cimport (
    Holder, close_recorder, create, destroy, enter, idle, leave, open_recorder, raise_status,
)
from sdtn._core.graph cimport Arcs, delay_of, is_curved, slot_of
from sdtn._core.net cimport Net, is_priced
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INFEASIBLE, LATEST, NONE, OK, OVERFLOW, UNKNOWN_HANDLE, UNKNOWN_POINT, Counters, Difference,
    Handle, Index, Interval, Move, Solver, Time, horizon,
)

from sdtn import _arguments
from sdtn._errors import InfeasibleError, UnknownError
from sdtn._names import Names
from sdtn._io.recording import Recording
from sdtn._results import Conflict, Stats

include "_conversions.pxi"
include "_curve.pxi"
include "_bulk.pxi"
include "_stored_penalties.pxi"

PICKLE_VERSIONS = (1, 2, 3)  # the second has penalties, and the third curves
NO_TIMES = "the network is infeasible, so it has no times; conflict() says why"

cdef enum:  # schedules, beside EARLIEST and LATEST
    CHEAP = 2  # the cheapest within its domains
    CHEAPEST = 3


cdef inline int require_schedule(int status) except -1:
    """Python holds any cost, so OVERFLOW is no error here."""
    if status != OVERFLOW and native.check(status) == INFEASIBLE:
        raise InfeasibleError(NO_TIMES)
    return 0


@cython.final
cdef class Trial:
    """Pushes on entry, and on exit rolls back to where it began."""

    cdef Network network
    cdef Py_ssize_t depth, floor

    def __cinit__(self, Network network not None):
        self.network = network
        self.depth = NONE

    def __enter__(self):
        if self.depth != NONE:
            raise RuntimeError("this trial is open already; call trial() again to nest one")
        self.network.push()
        self.depth = native.depth(self.network.net)
        self.floor = self.network.floor
        self.network.floor = self.depth
        return self.network

    def __exit__(self, kind, error, traceback):
        if self.depth != NONE:
            while native.depth(idle(self.network)) >= self.depth:
                self.network.close_frame(False)
            self.network.floor = self.floor
            self.depth = NONE
        return False


cdef class Network(Holder):
    """Points with domains, and constraints t[a] - t[b] <= w between them, that are re-solved only where they change.

    `solver` is "bfdc" or "cra", which give the same answers, or "cold", which solves from scratch for comparison.
    """

    cdef object names  # None until something is named
    cdef dict curves  # the arrays of those that it was given, by their address; or None
    cdef Py_ssize_t curve_limit  # on their number, before those that are no longer needed are let go
    cdef object trace  # stands for the trace that is being written, if one is
    cdef object __weakref__
    cdef Py_ssize_t floor  # frames up to this depth belong to open trials

    def __init__(self, solver="bfdc"):
        self.adopt(self.new_net(as_solver(solver)))

    cdef Net* new_net(self, Solver solver) except NULL:
        cdef Net* net = create(solver)
        if net == NULL:
            raise MemoryError
        net.watch = self.net.watch
        return net

    cdef int adopt(self, Net* net) except -1:
        if self.gate.busy:
            destroy(net)
        destroy(idle(self))
        self.net = net
        self.floor = 0
        self.names = self.trace = self.curves = None
        return 0

    cdef int fail(self, int status, points, handles) except -1:
        """Raises for an error, and names the first of these points or handles that is unknown."""
        if status == UNKNOWN_POINT:
            for point in points:
                if not self.has_point(point):
                    raise UnknownError(f"there is no point {point} in the network")
        if status == UNKNOWN_HANDLE:
            for handle in handles:
                if not self.has_constraint(handle):
                    raise UnknownError(f"there is no constraint with handle {handle}: it was removed, or never given")
        return raise_status(status)

    cdef int set_name(self, str kind, int64_t subject, name) except -1:
        if self.names is None:
            self.names = Names()
        self.names.set((kind, subject), name, native.depth(self.net))
        return 0

    cdef int keep_curves(self, tuple values) except -1:
        """Before an edit that may store them."""
        cdef Net* net = enter(self)
        try:
            if self.curves is None or len(self.curves) > self.curve_limit:
                self.curves = still_needed(net, self.curves or {})
                self.curve_limit = 2 * len(self.curves) + net.graph.slots + net.trail.curve_count + 64
            for value in values:
                if type(value) is Curve:
                    self.curves[<size_t>(<Curve>value).curve.times] = (<Curve>value).rows
        finally:
            leave(self, OK)
        return 0

    # Points and domains

    def add_point(self, domains=None, *, name=None):
        """Adds a point with these (low, high) domains, by default [(0, HORIZON)], and returns its index."""
        cdef Interval few[FEW]
        cdef Interval* items = few
        cdef Py_ssize_t count = 1
        cdef list keep = []
        few[0] = Interval(0, horizon())
        if domains is not None:
            items = as_intervals(domains, few, keep, &count)
        as_name(name)
        cdef Index point = native.check(native.add_point(idle(self), items, count))
        if name is not None or self.names is not None:
            self.set_name("point", point, name)
        return point

    def remove_point(self, point):
        """Removes a point with its constraints and penalties. A later `add_point` may reuse the index."""
        cdef Index index = as_point(point)
        handles = self.constraints_of(point) if self.names is not None else ()
        cdef int status = native.remove_point(idle(self), index)
        if status < 0:
            self.fail(status, (point,), ())
        for handle in handles:
            self.set_name("constraint", handle, None)

    def domains(self, point):
        """The point's domains, merged and ascending."""
        cdef Index index = as_point(point)
        cdef Py_ssize_t count, i
        cdef Net* net = enter(self)
        try:
            if native.has_point(net, index):
                items = native.domains(net, index, &count)
                return [(items[i].low, items[i].high) for i in range(count)]
        finally:
            leave(self, OK)
        self.fail(UNKNOWN_POINT, (point,), ())

    def set_domains(self, point, domains):
        """Replaces the point's domains. They may come in any order, and overlap."""
        cdef Index index = as_point(point)
        cdef Interval few[FEW]
        cdef Py_ssize_t count
        cdef list keep = []
        cdef Interval* items = as_intervals(domains, few, keep, &count)
        cdef int status = native.set_domains(idle(self), index, items, count)
        if status < 0:
            self.fail(status, (point,), ())

    def add_domain(self, point, low, high):
        """Allows the point the times from low to high too."""
        cdef Index index = as_point(point)
        cdef Interval interval = as_interval(low, high)
        cdef int status = native.add_domain(idle(self), index, interval.low, interval.high)
        if status < 0:
            self.fail(status, (point,), ())

    def remove_domain(self, point, low, high):
        """Forbids the point the times from low to high."""
        cdef Index index = as_point(point)
        cdef Interval interval = as_interval(low, high)
        cdef int status = native.remove_domain(idle(self), index, interval.low, interval.high)
        if status < 0:
            self.fail(status, (point,), ())

    # Constraints

    def add_constraint(self, a, b, w, *, name=None):
        """Adds t[a] - t[b] <= w, and returns its handle."""
        cdef Difference added = Difference(as_point(a), as_point(b), as_time(w))
        as_name(name)
        cdef Handle handle = native.add_constraint(idle(self), added.a, added.b, added.w)
        if handle < 0:
            self.fail(handle, (a, b), ())
        if name is not None:
            self.set_name("constraint", handle, name)
        return handle

    def add_delay(self, p, q, curve, *, name=None):
        """Adds t[q] >= t[p] + curve(t[p]), and returns its handle. A number in place of a curve is a fixed delay."""
        cdef Index first = as_point(p), second = as_point(q)
        cdef native.Curve delay = as_curve(curve)
        as_name(name)
        self.keep_curves((curve,))
        cdef Handle handle = native.add_delay(idle(self), first, second, &delay)
        if handle < 0:
            self.fail(handle, (p, q), ())
        if name is not None:
            self.set_name("constraint", handle, name)
        return handle

    def remove_constraint(self, constraint):
        """Removes a constraint. Its handle stays invalid, unless a rollback brings the constraint back."""
        cdef Handle handle = as_id(constraint, "a handle")
        cdef int status = native.remove_constraint(idle(self), handle)
        if status < 0:
            self.fail(status, (), (constraint,))
        if self.names is not None:
            self.set_name("constraint", handle, None)

    def set_weight(self, constraint, w):
        """Changes the w of a constraint, or gives it one in place of its curve."""
        cdef Handle handle = as_id(constraint, "a handle")
        cdef Time weight = as_time(w)
        cdef int status = native.set_weight(idle(self), handle, weight)
        if status < 0:
            self.fail(status, (), (constraint,))

    def insert(self, x, constraint, before, after):
        """Replaces (p, q, w) with t[x] >= t[p] + before and t[q] >= t[x] + after, and returns their two handles.

        Either delay may be a curve.
        """
        cdef Index point = as_point(x)
        cdef Handle gap = as_id(constraint, "a handle")
        cdef native.Curve lead = as_curve(before), lag = as_curve(after)
        cdef Handle handles[2]
        cdef int status
        if has_curve(before, after):
            self.keep_curves((before, after))
            status = native.insert_curved(idle(self), point, gap, &lead, &lag, handles)
        else:
            status = native.insert(idle(self), point, gap, lead.before, lag.before, handles)
        if status < 0:
            self.fail(status, (x,), (constraint,))
        if self.names is not None:
            self.set_name("constraint", gap, None)
        return handles[0], handles[1]

    # Penalties

    def add_penalty(self, a, b, w, rate):
        """Costs `rate` for each tick by which t[a] - t[b] exceeds w. None for a point is time zero. Returns a handle.
        """
        cdef Index first = as_point_or_zero(a), second = as_point_or_zero(b)
        cdef Time weight = as_time(w)
        cdef int64_t price = _arguments.rate(rate)
        cdef Handle handle = native.add_penalty(idle(self), first, second, weight, price)
        if handle < 0:
            self.fail(handle, [point for point in (a, b) if point is not None], ())
        return handle

    def remove_penalty(self, penalty):
        """Removes a penalty. Its handle stays invalid, unless a rollback brings the penalty back."""
        cdef Handle handle = as_id(penalty, "a handle")
        cdef int status = native.remove_penalty(idle(self), handle)
        if status == UNKNOWN_HANDLE:
            raise UnknownError(f"there is no penalty with handle {penalty}: it was removed, or never given")
        native.check(status)

    def penalties(self):
        """Every penalty: {handle: (a, b, w, rate)}."""
        cdef Net* net = enter(self)
        try:
            rows = penalty_rows(net).tolist()
        finally:
            leave(self, OK)
        return {handle: (None if a < 0 else a, None if b < 0 else b, w, rate) for handle, a, b, w, rate in rows}

    # Frames

    def push(self):
        """Opens a frame, which `rollback` or `commit` closes. Frames nest."""
        native.check(leave(self, native.push(enter(self))))

    def rollback(self):
        """Restores the edits, handles and times of the last `push`."""
        self.check_floor()
        self.close_frame(False)

    def commit(self):
        """Keeps the edits since the last `push`. An outer frame can still undo them."""
        self.check_floor()
        self.close_frame(True)

    def trial(self):
        """A context manager: push, then always roll back."""
        return Trial(self)

    cdef int check_floor(self) except -1:
        if 0 < native.depth(idle(self)) <= self.floor:
            raise RuntimeError("rollback or commit without a push: the open frame belongs to a trial")
        return 0

    cdef int close_frame(self, bint keep) except -1:
        native.check(native.commit(idle(self)) if keep else native.rollback(idle(self)))
        if self.names is not None:
            self.names.close_frame(native.depth(self.net), keep)
        return 0

    # Questions

    def solve(self):
        """Whether the network is feasible. Does only the work that the edits since the last solve need."""
        return native.check(leave(self, native.solve(enter(self)))) == FEASIBLE

    cdef int require_times(self, int side) except -1:
        cdef Net* net = enter(self)
        cdef int64_t cost
        if side >= CHEAP:
            return require_schedule(leave(self, native.cheapest_schedule(net, side == CHEAPEST, &cost)))
        return require_schedule(leave(self, native._prepare_read(net, side == LATEST)))

    cdef Index timed_point(self, point, int side) except -1:
        cdef Index index = as_point(point)
        if not native.has_point(idle(self), index):
            self.fail(UNKNOWN_POINT, (point,), ())
        self.require_times(side)
        return index

    def earliest(self, point):
        """The point's time in the earliest schedule."""
        cdef Index index = self.timed_point(point, EARLIEST)
        return native.earliest(self.net, index)

    def latest(self, point):
        """The point's time in the latest schedule."""
        cdef Index index = self.timed_point(point, LATEST)
        return native.latest(self.net, index)

    cdef object schedule(self, int side):
        cdef Time* times
        cdef Index point, count
        while True:  # making the array can let another thread add points
            count = native.point_limit(idle(self))
            array = empty(count, int64)
            times = ints(array)
            self.require_times(side)
            if count == native.point_limit(self.net):
                break
        for point in range(count):
            times[point] = (native.earliest(self.net, point) if side == EARLIEST
                            else native.latest(self.net, point) if side == LATEST else native.cheapest(self.net, point))
        return array

    def earliest_schedule(self):
        """The earliest time of every point, by index. A removed point has 0."""
        return self.schedule(EARLIEST)

    def latest_schedule(self):
        """The latest time of every point, by index. A removed point has 0."""
        return self.schedule(LATEST)

    def feasible_times(self, point):
        """Every time that the point has in some schedule, as ascending (low, high). Empty if infeasible."""
        cdef Index index = as_point(point)
        cdef const Interval* items
        cdef Py_ssize_t count, i
        cdef int status = leave(self, native.feasible_times(enter(self), index, &items, &count))
        if status < 0:
            self.fail(status, (point,), ())
        enter(self)
        try:
            return [(items[i].low, items[i].high) for i in range(count)]
        finally:
            leave(self, OK)

    def least_gap(self, a, b):
        """The least t[b] - t[a] over all schedules, such as a route's shortest duration."""
        cdef Index first = as_point(a), second = as_point(b)
        cdef Time gap = 0
        cdef int status = leave(self, native.least_gap(enter(self), first, second, &gap))
        if status < 0:
            self.fail(status, (a, b), ())
        if status == INFEASIBLE:
            raise InfeasibleError(NO_TIMES)
        return gap

    def probe(self, add=(), remove=()):
        """Whether the network would be feasible with these (a, b, w) added and these handles removed."""
        cdef tuple rows = tuple(add), handles = tuple(remove)
        cdef Edits edits
        keep = as_edits(rows, handles, &edits)  # no-cython-lint
        cdef int status = leave(self, native.probe(enter(self), edits.added, edits.add_count, edits.removed,
                                                   edits.remove_count))
        if status < 0:
            self.fail(status, ends_of(rows), handles)
        return status == FEASIBLE

    def can_insert(self, x, constraint, before, after):
        """Whether the network would be feasible after this `insert`."""
        cdef Index point = as_point(x)
        cdef Handle gap = as_id(constraint, "a handle")
        cdef native.Curve lead = as_curve(before), lag = as_curve(after)
        cdef Net* net = enter(self)
        cdef int status = leave(self, native.can_insert_curved(net, point, gap, &lead, &lag) if has_curve(before, after)
                                else native.can_insert(net, point, gap, lead.before, lag.before))
        if status < 0:
            self.fail(status, (x,), (constraint,))
        return status == FEASIBLE

    def can_insert_many(self, x, constraints, before, after):
        """`can_insert` for many positions, as a mask. Each argument is one value for all, or one for each."""
        cdef Positions positions
        cdef Py_ssize_t failed = 0
        if lists_curve(before) or lists_curve(after):
            mask = np.vectorize(self.can_insert, [bool])(np.atleast_1d(x), constraints, before, after)
            self.net.move_count = 0
            return mask
        positions.count = NONE
        kept = (as_column(x, "x", &positions.x, &positions.count),
                as_column(constraints, "constraints", &positions.gap, &positions.count),
                as_column(before, "before", &positions.before, &positions.count),
                as_column(after, "after", &positions.after, &positions.count))
        positions.count = abs(positions.count)
        mask = empty(positions.count, boolean)
        cdef unsigned char* verdicts = <unsigned char*>address(mask, 1)
        cdef int status = leave(self, core.can_insert_many(enter(self), &positions, verdicts, &failed))
        if status < 0:
            self.fail(status, [np.ravel(kept[0])[failed if positions.x.step else 0]] if positions.count else (),
                      [np.ravel(kept[1])[failed if positions.gap.step else 0]] if positions.count else ())
        return mask

    # Questions about cost

    cdef object cost_of(self, int status, int64_t cost):
        """Of a question that was no error. None if it was infeasible."""
        if status == OVERFLOW:
            return (<object>self.net.cost.high << 64) + <object>self.net.cost.low
        return cost if status == FEASIBLE else None

    def least_cost(self, exact=True):
        """Over all schedules. Unless `exact`, that of a schedule which is the cheapest within the domains it uses."""
        cdef bint is_exact = exact
        cdef int64_t cost = 0
        cdef int status = leave(self, native.least_cost(enter(self), is_exact, &cost))
        require_schedule(status)
        return self.cost_of(status, cost)

    def cheapest_schedule(self, exact=True):
        """The earliest of the schedules that cost `least_cost(exact)`, by index. A removed point has 0."""
        return self.schedule(CHEAPEST if exact else CHEAP)

    def probe_cost(self, add=(), remove=(), exact=True):
        """The change in least cost with these (a, b, w) added and these constraints removed.

        None unless the network is feasible both with and without that.
        """
        cdef tuple rows = tuple(add), handles = tuple(remove)
        cdef bint is_exact = exact
        cdef int64_t change = 0
        cdef Edits edits
        keep = as_edits(rows, handles, &edits)  # no-cython-lint
        cdef int status = leave(self, native.probe_cost(enter(self), edits.added, edits.add_count, edits.removed,
                                                        edits.remove_count, is_exact, &change))
        if status < 0 and status != OVERFLOW:
            self.fail(status, ends_of(rows), handles)
        return self.cost_of(status, change)

    def insertion_cost(self, x, handle, before, after, exact=True):
        """The change in least cost after this `insert`, or None as for `probe_cost`."""
        cdef Index point = as_point(x)
        cdef Handle gap = as_id(handle, "a handle")
        cdef native.Curve lead = as_curve(before), lag = as_curve(after)
        cdef bint is_exact = exact
        cdef int64_t change = 0
        cdef Net* net = enter(self)
        cdef int status = leave(self, native.insertion_cost_curved(net, point, gap, &lead, &lag, is_exact, &change)
                                if has_curve(before, after)
                                else native.insertion_cost(net, point, gap, lead.before, lag.before, is_exact, &change))
        if status < 0 and status != OVERFLOW:
            self.fail(status, (x,), (handle,))
        return self.cost_of(status, change)

    def marginal_cost(self, handle):
        """Of a constraint or a penalty: tightening it by d costs at least d times this, in the present domains."""
        cdef Handle arc = as_id(handle, "a handle")
        cdef int64_t rate = 0
        cdef int status = leave(self, native.marginal_cost(enter(self), arc, &rate))
        if status == UNKNOWN_HANDLE:
            self.fail(status, (), (handle,))
        require_schedule(status)
        return rate

    # Explanations

    def moved(self):
        """Returns the points whose earliest time the last probe moved, as {point: (without, with)}.

        The probes are `probe`, `can_insert`, `probe_cost` and `insertion_cost`. The answer is empty unless the network
        is feasible both with and without the probe's edits, and after `can_insert_many`.
        """
        cdef Py_ssize_t count, i
        cdef const Move* moves = native.moves(enter(self), &count)
        try:
            return {moves[i].point: (moves[i].before, moves[i].after) for i in range(count)}
        finally:
            leave(self, OK)

    def conflict(self, minimal=False):
        """Constraints and points that cannot hold together, or None. If `minimal`, every constraint is needed."""
        cdef bint shrink = minimal
        cdef native.Conflict found
        cdef Py_ssize_t count, i, k
        cdef const Interval* items
        if native.check(leave(self, native.conflict(enter(self), shrink, &found))) == FEASIBLE:
            return None
        cdef Net* net = enter(self)
        try:
            names = self.names or Names()
            handles = sorted([found.constraints[i] for i in range(found.constraint_count)])
            points = sorted([found.points[i] for i in range(found.point_count)])
            lines = [names.describe_constraint(handle, *row_of(net, handle)) for handle in handles]
            for point in points:
                items = native.domains(net, point, &count)
                lines.append(names.describe_point(point, [(items[k].low, items[k].high) for k in range(count)]))
        finally:
            leave(self, OK)
        return Conflict(handles, points, lines)

    # Traces

    def record(self, path):
        """Writes the network, and every edit and question from now on, to a trace for `sdtn-bench profile`."""
        self.check_recordable()
        return Recording(self, path, self._begin_trace)

    cdef int check_recordable(self) except -1:
        if native.depth(idle(self)) or self.trace is not None:
            raise RuntimeError("a recording cannot begin inside a frame, or during another")
        return 0

    def _begin_trace(self, int file, trace):
        self.check_recordable()
        self.net.recorder = open_recorder(file, self.net)
        if self.net.recorder == NULL:
            raise MemoryError
        self.trace = trace

    def _end_trace(self, trace):
        cdef int error
        if trace is self.trace:
            error = close_recorder(idle(self).recorder)
            self.net.recorder = NULL
            self.trace = None
            trace.ended(error)

    def __del__(self):
        if self.trace is not None and not self.gate.busy:
            self._end_trace(self.trace)

    # Looking inside

    @property
    def _size(self):
        return self.net.graph.points

    @property
    def solver(self):
        return SOLVERS[<int>self.net.solver]

    @property
    def stats(self):
        """The counters as they are now."""
        cdef Counters now = native.stats(idle(self))
        return Stats(now.solves, now.probes, now.scans, now.jumps, now.resets)

    @property
    def num_points(self):
        return idle(self).graph.live_points

    @property
    def num_constraints(self):
        return idle(self).graph.live_constraints

    @property
    def num_curves(self):
        """Among its constraints."""
        return idle(self).graph.live_curves

    @property
    def depth(self):
        """The number of open frames."""
        return native.depth(idle(self))

    def has_point(self, point):
        cdef Index index = as_point(point)
        return native.has_point(idle(self), index)

    def has_constraint(self, constraint):
        cdef Handle handle = as_id(constraint, "a handle")
        return slot_of(&idle(self).graph, handle) != NONE

    def points(self):
        """The indices of all points."""
        cdef Index point
        return [point for point in range(native.point_limit(idle(self))) if native.has_point(idle(self), point)]

    def constraint(self, constraint):
        """The (a, b, w) of a handle, or the (p, q, curve)."""
        cdef Handle handle = as_id(constraint, "a handle")
        cdef Net* net = enter(self)
        try:
            row = row_of(net, handle)
        finally:
            leave(self, OK)
        return row or self.fail(UNKNOWN_HANDLE, (), (constraint,))

    def constraints(self):
        """Every constraint: {handle: (a, b, w) or (p, q, curve)}."""
        cdef Net* net = enter(self)
        try:
            (rows, handles), curves = constraint_arrays(net), curves_of(net)
        finally:
            leave(self, OK)
        found = dict(zip(handles.tolist(), map(tuple, rows.tolist())))
        return found | {handle: (*found[handle][:2], curve) for handle, curve in curves.items()}

    cdef set constraints_of(self, point):
        cdef Index index = as_point(point), k
        cdef const Arcs* arcs
        cdef int side
        cdef set handles = set()
        if native.has_point(idle(self), index):
            for side in range(2):
                arcs = &self.net.graph.arcs[side][index]
                for k in range(arcs.count):
                    handles.add(self.net.graph.constraints[arcs.items[k].slot].handle)
        return handles

    def __repr__(self):
        if self.gate.busy:
            return f"<sdtn.Network solver={self.solver!r}, in use>"
        return f"<sdtn.Network solver={self.solver!r}, {self.num_points} points, {self.num_constraints} constraints>"

    # In bulk

    @classmethod
    def from_arrays(cls, offsets, bounds, constraints, solver="bfdc"):
        """A network whose point i has the domains bounds[offsets[i]:offsets[i + 1]], and whose row k has handle k."""
        cdef Network network = cls(solver=solver)
        network.load(network.net.solver, offsets, bounds, constraints, None)
        return network

    cdef int load(self, Solver solver, offsets, bounds, constraints, numbering) except -1:
        cdef Net* net = self.new_net(solver)
        try:
            load_points(net, _arguments.integer_array(offsets, "offsets"),
                        _arguments.integer_array(bounds, "bounds", 2))
            load_constraints(net, _arguments.integer_array(constraints, "constraints", 3))
            if numbering is not None:
                handles, issued, slots, points = [_arguments.integer_array(part, "ids").copy() for part in numbering]
                renumber(net, handles, issued, slots, points)
        except BaseException:
            destroy(net)
            raise
        return self.adopt(net)

    def to_arrays(self):
        """The arguments of `from_arrays`, without penalties. A removed point has the domain (0, 0), so indices hold."""
        cdef Net* net = enter(self)
        try:
            if net.graph.live_curves:
                raise ValueError("to_arrays can't hold a curve; a pickle or a copy keeps them")
            return (*domain_arrays(net), constraint_arrays(net)[0])
        finally:
            leave(self, OK)

    def copy(self, solver=None):
        """An independent network with the same points, handles and names, and no open frames."""
        state = self.__getstate__()
        cdef Network twin = Network.__new__(type(self))
        twin.__setstate__(state if solver is None else {**state, "solver": solver})
        return twin

    def __getstate__(self):
        cdef Net* net = enter(self)
        try:
            rows, handles = constraint_arrays(net)
            return {
                "version": PICKLE_VERSIONS[2 if net.graph.live_curves else is_priced(net)],
                "solver": self.solver,
                "arrays": (*domain_arrays(net), rows),
                "numbering": (handles, *numbering_of(&net.graph)),
                "names": None if self.names is None else dict(self.names.known),
                "attributes": dict(getattr(self, "__dict__", {})),
            } | ({} if net.pricing == NULL else {"penalties": penalty_state(net)}) | (
                {"curves": curves_of(net)} if net.graph.live_curves else {}
            )
        finally:
            leave(self, OK)

    def __setstate__(self, state):
        if state["version"] not in PICKLE_VERSIONS:
            raise ValueError(f"this network was stored in version {state['version']}; upgrade sdtn to read it")
        offsets, bounds, constraints = state["arrays"]
        self.load(as_solver(state["solver"]), offsets, bounds, constraints, state["numbering"])
        if "penalties" in state:
            load_penalties(self.net, state["penalties"])
        for handle, curve in state.get("curves", {}).items():
            self.keep_curves((curve,))
            native.check(core.restore_curve(self.net, handle, &(<Curve?>curve).curve))
        self.names = None if state["names"] is None else Names(state["names"])
        if state["attributes"]:
            self.__dict__.update(state["attributes"])

    @property
    def _numba_type_(self):
        """Numba's quick way to tell the type of an argument."""
        if not _NUMBA_TYPES:
            raise AttributeError("_numba_type_")
        return _NUMBA_TYPES[0]

    def __reduce__(self):
        return copyreg.__newobj__, (type(self),), self.__getstate__()


include "_table.pxi"
