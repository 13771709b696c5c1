# cython: binding=True
"""Defines `sdtn.Network`, the Python interface of the engine. Each method converts its arguments, calls the compiled
engine (mostly through `sdtn.native`), and turns an error status into an exception.

A network admits one caller at a time. `idle` returns the C network for a short call, and raises if it is in use.
`enter` also marks it as in use until `leave`, so that a long call can release the GIL. Arguments are converted before
the network is entered, since converting them can run any Python code.
"""

import copyreg

import numpy as np

cimport cython
from libc.stdint cimport INT64_MIN, int64_t

from sdtn cimport native
from sdtn._core cimport compiled as core
from sdtn._core.arrays cimport address, ints
from sdtn._core.batch cimport Positions
from sdtn._core.compiled cimport (
    Holder, close_recorder, create, destroy, enter, idle, leave, open_recorder, raise_status,
)
from sdtn._core.costs.wide cimport Wide
from sdtn._core.graph cimport delay_of, is_curved, slot_of
from sdtn._core.net cimport Net, is_priced
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INFEASIBLE, LATEST, NONE, OK, OVERFLOW, TOO_LARGE, UNKNOWN_HANDLE, UNKNOWN_POINT, Counters,
    Difference, Edits, Handle, Index, Interval, Move, Solver, Time, horizon, no_limit,
)

from sdtn import _arguments
from sdtn._errors import InfeasibleError, TooLargeError, UnknownError
from sdtn._names import Names
from sdtn._io.recording import Recording
from sdtn._results import Conflict, ProbeConflict, Stats

include "_conversions.pxi"
include "_curve.pxi"
include "_probe_arguments.pxi"
include "_bulk.pxi"
include "_stored_penalties.pxi"

# Version 2 adds penalties, and version 3 curves. A pickle states the lowest version that can hold its network.
PICKLE_VERSIONS = (1, 2, 3)
NO_TIMES = "the network is infeasible, so it has no times; conflict() says why"

# These are the kinds of schedule besides EARLIEST and LATEST.
cdef enum:
    CHEAP = 2  # This schedule is the cheapest within the domains that it uses.
    CHEAPEST = 3  # This schedule is the cheapest of all.


cdef inline int require_schedule(int status) except -1:
    """Raises the exception for an error status, and InfeasibleError for INFEASIBLE.

    OVERFLOW is not an error here, since a Python integer can hold any cost.
    """
    if status != OVERFLOW and native.check(status) == INFEASIBLE:
        raise InfeasibleError(NO_TIMES)
    return 0


cdef inline object as_int(Wide number):
    return (<object>number.high << 64) + <object>number.low


cdef inline object if_below(change, below):
    """Returns the change in cost, or None if it is not below `below`. Either may be None."""
    return change if change is None or below is None or change < below else None


cdef inline int64_t as_cost_limit(below) except? -1:
    """Converts the argument `below` of a question about cost. One beyond 64 bits is left for `if_below` to apply."""
    cdef int64_t limit = as_limit(below)
    return no_limit() if limit == INT64_MIN else limit


@cython.final
cdef class Trial:
    """The context manager that `Network.trial` returns. It opens a frame on entry. On exit it rolls back that frame,
    and any frames that are still open inside it.
    """

    cdef Network network
    cdef Py_ssize_t depth  # This is the depth of the trial's frame, or NONE while the trial is not open.
    cdef Py_ssize_t outer_trial_depth  # This is the network's `trial_depth` from before the trial.

    def __cinit__(self, Network network not None):
        self.network = network
        self.depth = NONE

    def __enter__(self):
        if self.depth != NONE:
            raise RuntimeError("this trial is open already; call trial() again to nest one")
        self.network.push()
        self.depth = native.depth(self.network.net)
        self.outer_trial_depth = self.network.trial_depth
        self.network.trial_depth = self.depth
        return self.network

    def __exit__(self, kind, error, traceback):
        if self.depth != NONE:
            while native.depth(idle(self.network)) >= self.depth:
                self.network.close_frame(False)  # False rolls the frame back.
            self.network.trial_depth = self.outer_trial_depth
            self.depth = NONE
        return False


cdef class Network(Holder):
    """A temporal network that is solved incrementally: after an edit, only the affected part is solved again.

    A network holds points and constraints. A point is known by its index, and t[point] is its time, in whole ticks
    within ±HORIZON. That time must lie in one of the point's domains, which are closed intervals (low, high). A
    constraint (a, b, w) requires t[a] - t[b] <= w, and is known by the integer handle that adding it returns. A
    schedule gives every point a time that obeys all of these, and the network is feasible if it has a schedule.

    An infeasible network can still be edited, but asking it for a time raises InfeasibleError. A point or a handle that
    is not in the network raises UnknownError. A network that another thread is using raises RuntimeError.

    `solver` is "bfdc" or "cra", which are incremental and give the same answers, or "cold", which solves from scratch
    after every edit, for comparison.
    """

    cdef object names  # This is a `Names`, or None until a point or a constraint gets a name.
    cdef Py_ssize_t name_depth  # This is the depth of the innermost open frame that has changed a name, or 0.
    cdef Index named_point_limit  # No point from this index on has ever had a name.
    # The C network only points into the arrays of its curves, so this keeps them alive. It maps the address of a
    # curve's times to the array that holds them, and is None until the first call of `keep_curves`.
    cdef dict curves
    cdef Py_ssize_t curve_limit  # When `curves` has more entries than this, the unused ones are dropped.
    cdef object trace  # This is the `_Trace` of the recording in progress, or None.
    cdef object __weakref__
    # This is the depth of the innermost open trial's frame, or 0. `rollback` and `commit` may close only deeper frames.
    cdef Py_ssize_t trial_depth

    def __init__(self, solver="bfdc"):
        self.adopt(self.new_net(as_solver(solver)))

    cdef Net* new_net(self, Solver solver) except NULL:
        """Returns a new, empty C network that checks for signals and deadlines as the current one does."""
        cdef Net* net = create(solver)
        if net == NULL:
            raise MemoryError
        net.watch = self.net.watch
        return net

    cdef int adopt(self, Net* net) except -1:
        """Takes ownership of `net` and frees the current C network. Forgets the names, curves, trials and trace that
        belonged to the old one.
        """
        if self.gate.busy:
            destroy(net)  # `idle` is about to raise, so nothing else would free it.
        destroy(idle(self))
        self.net = net
        self.trial_depth = self.name_depth = self.named_point_limit = 0
        self.names = self.trace = self.curves = None
        return 0

    cdef int fail(self, int status, points, handles) except -1:
        """Raises the exception for an error status. If a point or a handle was unknown, the message names the first of
        `points` or `handles` that is not in the network.
        """
        if status == UNKNOWN_POINT:
            for point in points:
                if not self.has_point(point):
                    raise UnknownError(f"there is no point {point} in the network")
        if status == UNKNOWN_HANDLE:
            for handle in handles:
                if not self.has_constraint(handle):
                    raise UnknownError(f"there is no constraint with handle {handle}: it was removed, or never given")
        return raise_status(status)

    cdef int set_name(self, str kind, int64_t identifier, name) except -1:
        """Sets a name, or removes it if `name` is None. `kind` is "point" or "constraint", and `identifier` is the
        index or the handle.
        """
        if self.names is None:
            self.names = Names()
        self.names.set((kind, identifier), name, native.depth(self.net))
        self.name_depth = self.names.depth()
        if kind == "point" and name is not None:
            self.named_point_limit = max(self.named_point_limit, identifier + 1)
        # A removed constraint keeps its name, so that removals need no Python. Such names are dropped here, once they
        # outnumber the others and no rollback can bring their constraints back.
        if native.depth(self.net) == 0 and len(self.names.known) > 2 * (self.net.graph.points + self.net.graph.slots):
            self.names = Names(self.names_in_use())
        return 0

    cdef dict names_in_use(self):
        """Returns the names by their keys, without those of removed constraints."""
        return {key: name for key, name in self.names.known.items()
                if key[0] == "point" or slot_of(&self.net.graph, key[1]) != NONE}

    cdef int keep_curves(self, tuple values) except -1:
        """Keeps the arrays of each `Curve` among `values` alive. Must be called before an edit that may store those
        curves.

        When too many arrays have built up, it first drops those that the network does not use.
        """
        cdef Net* net = enter(self)
        try:
            if self.curves is None or len(self.curves) > self.curve_limit:
                self.curves = curve_arrays_in_use(net, self.curves or {})
                # The search for unused arrays reads every slot and every curve on the trail. The limit grows with those
                # numbers, so that the cost of the search is spread over many edits.
                self.curve_limit = 2 * len(self.curves) + net.graph.slots + net.trail.curve_count + 64
            for value in values:
                if type(value) is Curve:
                    self.curves[<size_t>(<Curve>value).curve.times] = (<Curve>value).rows
        finally:
            leave(self, OK)
        return 0

    # Points and domains

    def add_point(self, domains=None, *, name=None):
        """Adds a point and returns its index.

        `domains` lists the (low, high) intervals in which the point's time may lie, and is [(0, HORIZON)] by default.
        They may come in any order, and those that overlap or touch are merged. `name` is shown in conflicts.
        """
        cdef Interval stack_buffer[FEW]
        cdef Interval* items = stack_buffer
        cdef Py_ssize_t count = 1
        cdef list buffers = []
        stack_buffer[0] = Interval(0, horizon())
        if domains is not None:
            items = as_intervals(domains, stack_buffer, buffers, &count)
        as_name(name)
        cdef Index point = native.check(native.add_point(idle(self), items, count))
        # A removed point keeps its name, so that name must be cleared here if its index is reused.
        if name is not None or point < self.named_point_limit:
            self.set_name("point", point, name)
        return point

    def remove_point(self, point):
        """Removes a point with its constraints and penalties. A later `add_point` may reuse the index."""
        cdef Index index = as_point(point)
        cdef int status = native.remove_point(idle(self), index)
        if status < 0:
            self.fail(status, (point,), ())

    def domains(self, point):
        """Returns the point's domains as a list of (low, high) pairs, merged and in ascending order."""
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
        """Replaces the point's domains with the given (low, high) intervals.

        They may come in any order, and those that overlap or touch are merged.
        """
        cdef Index index = as_point(point)
        cdef Interval stack_buffer[FEW]
        cdef Py_ssize_t count
        cdef list buffers = []
        cdef Interval* items = as_intervals(domains, stack_buffer, buffers, &count)
        cdef int status = native.set_domains(idle(self), index, items, count)
        if status < 0:
            self.fail(status, (point,), ())

    def add_domain(self, point, low, high):
        """Adds the times from `low` to `high`, inclusive, to the point's domains."""
        cdef Index index = as_point(point)
        cdef Interval interval = as_interval(low, high)
        cdef int status = native.add_domain(idle(self), index, interval.low, interval.high)
        if status < 0:
            self.fail(status, (point,), ())

    def remove_domain(self, point, low, high):
        """Removes the times from `low` to `high`, inclusive, from the point's domains.

        A point that has no domain left makes the network infeasible.
        """
        cdef Index index = as_point(point)
        cdef Interval interval = as_interval(low, high)
        cdef int status = native.remove_domain(idle(self), index, interval.low, interval.high)
        if status < 0:
            self.fail(status, (point,), ())

    # Constraints

    def add_constraint(self, a, b, w, *, name=None):
        """Adds the constraint t[a] - t[b] <= w, and returns its handle.

        Several constraints may join the same two points, and `a` may equal `b`. `name` is shown in conflicts.
        """
        cdef Difference added = Difference(as_point(a), as_point(b), as_time(w))
        as_name(name)
        cdef Handle handle = native.add_constraint(idle(self), added.a, added.b, added.w)
        if handle < 0:
            self.fail(handle, (a, b), ())
        if name is not None:
            self.set_name("constraint", handle, name)
        return handle

    def add_delay(self, p, q, curve, *, name=None):
        """Adds the constraint t[q] >= t[p] + curve(t[p]), and returns its handle.

        `curve` is a `Curve`, or a number for a fixed delay. `name` is shown in conflicts.
        """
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
        """Removes the constraint with this handle. The handle stays invalid, unless a rollback restores the constraint.
        """
        cdef Handle handle = as_id(constraint, "a handle")
        cdef int status = native.remove_constraint(idle(self), handle)
        if status < 0:
            self.fail(status, (), (constraint,))

    def set_weight(self, constraint, w):
        """Changes the constraint with this handle to t[a] - t[b] <= w, for the same two points.

        A constraint that has a curve loses it.
        """
        cdef Handle handle = as_id(constraint, "a handle")
        cdef Time weight = as_time(w)
        cdef int status = native.set_weight(idle(self), handle, weight)
        if status < 0:
            self.fail(status, (), (constraint,))

    def set_weights(self, handles, weights):
        """Does `set_weight` for each of these handles. `weights` has one weight for each, or is one weight for all.

        If it raises, no weight has changed.
        """
        handle_array = _arguments.integer_array(rereadable(handles), "handles")
        weight_array = _arguments.integer_array(
            rereadable(weights) if np.iterable(weights) else np.full(len(handle_array), as_time(weights)), "weights"
        )
        cdef Py_ssize_t count = len(handle_array)
        if len(weight_array) != count:
            raise ValueError(f"there are {count} handles, but {len(weight_array)} weights")
        cdef int status = native.set_weights(idle(self), ints(handle_array), ints(weight_array), count)
        if status < 0:
            for weight in weight_array.tolist():
                as_time(weight)  # This raises if the weight is out of range.
            self.fail(status, (), handle_array)

    def insert(self, x, constraint, before, after):
        """Inserts the existing point `x` between the two points of a constraint, as one inserts a visit into a route.

        `constraint` is the handle of a constraint (p, q, w). It is replaced by two constraints, whose handles are
        returned in this order: t[x] >= t[p] + before, and t[q] >= t[x] + after. Each delay is a number or a `Curve`.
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
        return handles[0], handles[1]

    # Penalties

    def add_penalty(self, a, b, w, rate):
        """Adds a penalty that costs `rate` for each tick by which t[a] - t[b] exceeds `w`, and returns its handle.

        None in place of a point stands for time zero. `rate` is a whole number that is not negative. Raises
        TooLargeError if the network's rates would add up to more than 2**59.
        """
        cdef Index first = as_point_or_zero(a), second = as_point_or_zero(b)
        cdef Time weight = as_time(w)
        cdef int64_t whole_rate = _arguments.rate(rate)
        cdef Handle handle = native.add_penalty(idle(self), first, second, weight, whole_rate)
        if handle < 0:
            self.fail(handle, [point for point in (a, b) if point is not None], ())
        return handle

    def remove_penalty(self, penalty):
        """Removes the penalty with this handle. The handle stays invalid, unless a rollback restores the penalty."""
        cdef Handle handle = as_id(penalty, "a handle")
        cdef int status = native.remove_penalty(idle(self), handle)
        if status == UNKNOWN_HANDLE:
            raise UnknownError(f"there is no penalty with handle {penalty}: it was removed, or never given")
        native.check(status)

    def penalties(self):
        """Returns all penalties as {handle: (a, b, w, rate)}. None in place of a point stands for time zero."""
        cdef Net* net = enter(self)
        try:
            rows = penalty_rows(net).tolist()
        finally:
            leave(self, OK)
        return {handle: (None if a < 0 else a, None if b < 0 else b, w, rate) for handle, a, b, w, rate in rows}

    # Frames

    def push(self):
        """Opens a frame, so that the edits that follow can be undone together.

        `rollback` or `commit` closes the frame. Frames can be nested. Unless the solver is "cold", the network is
        solved first, so that this work need not be repeated after each rollback.
        """
        native.check(leave(self, native.push(enter(self))))

    def rollback(self):
        """Closes the innermost frame and undoes its edits, which restores the handles and times from its `push`.

        Raises RuntimeError if no frame is open, or if the innermost one belongs to a `trial`.
        """
        self.check_frame_is_not_trial()
        self.close_frame(False)

    def commit(self):
        """Closes the innermost frame and keeps its edits. Rolling back an outer frame still undoes them.

        Raises RuntimeError if no frame is open, or if the innermost one belongs to a `trial`.
        """
        self.check_frame_is_not_trial()
        self.close_frame(True)

    def trial(self):
        """Returns a context manager that undoes all edits made inside its `with` block.

        It calls `push` on entry and always rolls back on exit. Its `as` target is this network.
        """
        return Trial(self)

    cdef int check_frame_is_not_trial(self) except -1:
        """Raises RuntimeError if the innermost frame belongs to a trial, since only the trial may close it."""
        if 0 < native.depth(idle(self)) <= self.trial_depth:
            raise RuntimeError("rollback or commit without a push: the open frame belongs to a trial")
        return 0

    cdef int close_frame(self, bint keep) except -1:
        """Commits the innermost frame if `keep` is true, or else rolls it back, and does the same for the names."""
        native.check(native.commit(idle(self)) if keep else native.rollback(idle(self)))
        if self.name_depth > native.depth(self.net):
            self.names.close_frame(native.depth(self.net), keep)
            self.name_depth = self.names.depth()
        return 0

    # Questions

    def solve(self):
        """Returns whether the network is feasible. It does only the work that the edits since the last solve need."""
        return native.check(leave(self, native.solve(enter(self)))) == FEASIBLE

    cdef int require_times(self, int kind) except -1:
        """Brings one kind of schedule up to date: EARLIEST, LATEST, CHEAP or CHEAPEST. Raises InfeasibleError if the
        network has no schedule.
        """
        cdef Net* net = enter(self)
        cdef int64_t cost
        if kind >= CHEAP:
            return require_schedule(leave(self, native.cheapest_schedule(net, kind == CHEAPEST, &cost)))
        return require_schedule(leave(self, native._prepare_read(net, kind == LATEST)))

    cdef Index timed_point(self, point, int kind) except -1:
        """Checks that the point exists, brings the given kind of schedule up to date, and returns the point's index."""
        cdef Index index = as_point(point)
        if not native.has_point(idle(self), index):
            self.fail(UNKNOWN_POINT, (point,), ())
        self.require_times(kind)
        return index

    def earliest(self, point):
        """Returns the earliest time that the point has in any schedule. Raises InfeasibleError if there is none."""
        cdef Index index = self.timed_point(point, EARLIEST)
        return native.earliest(self.net, index)

    def latest(self, point):
        """Returns the latest time that the point has in any schedule. Raises InfeasibleError if there is none."""
        cdef Index index = self.timed_point(point, LATEST)
        return native.latest(self.net, index)

    cdef object schedule(self, int kind):
        """Returns the EARLIEST, LATEST, CHEAP or CHEAPEST schedule as an int64 array, indexed by point."""
        cdef Time* times
        cdef Index point, count
        while True:  # Another thread can add points while the array is made. The array is then made again.
            count = native.point_limit(idle(self))
            array = empty(count, int64)
            times = ints(array)
            self.require_times(kind)
            if count == native.point_limit(self.net):
                break
        for point in range(count):
            if kind == EARLIEST:
                times[point] = native.earliest(self.net, point)
            elif kind == LATEST:
                times[point] = native.latest(self.net, point)
            else:
                times[point] = native.cheapest(self.net, point)
        return array

    def earliest_schedule(self):
        """Returns the schedule in which every point has its earliest time, as an int64 array indexed by point.

        A removed point has the time 0. Raises InfeasibleError if the network is infeasible.
        """
        return self.schedule(EARLIEST)

    def latest_schedule(self):
        """Returns the schedule in which every point has its latest time, as an int64 array indexed by point.

        A removed point has the time 0. Raises InfeasibleError if the network is infeasible.
        """
        return self.schedule(LATEST)

    def feasible_times(self, point):
        """Returns every time that the point has in some schedule, as a list of (low, high) pairs in ascending order.

        The list is empty if the network is infeasible.
        """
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
        """Returns the least t[b] - t[a] over all schedules, such as a route's shortest duration.

        With curves, it is the gap of a real schedule, and the least but for the rounding of those curves. Raises
        InfeasibleError if the network is infeasible.
        """
        cdef Index first = as_point(a), second = as_point(b)
        cdef Time gap = 0
        cdef int status = leave(self, native.least_gap(enter(self), first, second, &gap))
        if status < 0:
            self.fail(status, (a, b), ())
        if status == INFEASIBLE:
            raise InfeasibleError(NO_TIMES)
        return gap

    def probe(self, add=(), remove=()):
        """Returns whether the network would be feasible after some edits, and leaves the network unchanged.

        `add` lists the constraints to add, each as (a, b, w) or as (p, q, curve). `remove` lists the handles of the
        constraints to remove.
        """
        cdef EditBuffer buffer
        add, remove = rereadable(add), rereadable(remove)
        owners = as_edits(add, remove, &buffer)  # no-cython-lint
        cdef int status = leave(self, native.probe_edits(enter(self), &buffer.edits))
        if status < 0:
            self.fail(status, ends_of(add), remove)
        return status == FEASIBLE

    def probe_many(self, add=None, remove=None):
        """Answers `probe` for m separate sets of edits, and returns the answers as a Boolean array.

        `add` has the shape (m, k, 3), and holds the rows that each probe adds. `remove` has the shape (m, j), and holds
        the handles that each removes. A row whose `a` is -1, and a handle of -1, are padding.
        """
        rows, handles = _arguments.batch(add, remove)
        if rows.dtype.hasobject:  # The rows may have curves.
            mask = np.array([
                self.probe([row for row in some_rows if row[0] != NONE], some_handles[some_handles != NONE])
                for some_rows, some_handles in zip(rows, handles)
            ], bool)
            idle(self).move_count = 0
            return mask
        cdef bytearray batch = as_batch(rows, handles)
        cdef const Edits* edits = <Edits*><char*>batch
        cdef Py_ssize_t count = len(rows)
        mask = empty(count, boolean)
        cdef unsigned char* verdicts = <unsigned char*>address(mask, 1)
        cdef int status = leave(self, native.probe_many(enter(self), edits, count, verdicts))
        if status < 0:
            self.fail(status, rows[rows[:, :, 0] != NONE][:, :2].ravel(), handles[handles != NONE])
        return mask

    def probe_earliest(self, x, add=(), remove=(), below=None):
        """Returns the earliest time that the point `x` would have after some edits, and leaves the network unchanged.

        `add` and `remove` are as for `probe`. Returns None if the network would be infeasible, or if that time is not
        below `below`, which can often be told sooner.
        """
        cdef Index point = as_point(x)
        cdef Time limit = as_limit(below), time
        cdef EditBuffer buffer
        add, remove = rereadable(add), rereadable(remove)
        owners = as_edits(add, remove, &buffer)  # no-cython-lint
        cdef int status = leave(self, native.probe_earliest(enter(self), point, &buffer.edits, limit, &time))
        if status < 0:
            self.fail(status, [x, *ends_of(add)], remove)
        return time if status == FEASIBLE else None

    def can_insert(self, x, constraint, before, after):
        """Returns whether the network would be feasible after `insert` with the same arguments.

        The network is left unchanged.
        """
        cdef Index point = as_point(x)
        cdef Handle gap = as_id(constraint, "a handle")
        cdef native.Curve lead = as_curve(before), lag = as_curve(after)
        cdef Net* net = enter(self)
        cdef int status
        if has_curve(before, after):
            status = leave(self, native.can_insert_curved(net, point, gap, &lead, &lag))
        else:
            status = leave(self, native.can_insert(net, point, gap, lead.before, lag.before))
        if status < 0:
            self.fail(status, (x,), (constraint,))
        return status == FEASIBLE

    def can_insert_many(self, x, constraints, before, after):
        """Answers `can_insert` for many insertions, and returns the answers as a Boolean array.

        Each argument is either a single value, which all insertions share, or a sequence with one value for each
        insertion. Each insertion is tested on its own.
        """
        cdef Positions positions
        cdef Py_ssize_t failed = 0
        if contains_curve(before) or contains_curve(after):
            mask = np.vectorize(self.can_insert, [bool])(np.atleast_1d(x), constraints, before, after)
            self.net.move_count = 0  # `moved` must be empty afterwards, as it is without curves.
            return mask
        positions.count = NONE
        # `positions` points into these objects, so they must stay alive during the call.
        columns = (as_column(x, "x", &positions.x, &positions.count),
                   as_column(constraints, "constraints", &positions.gap, &positions.count),
                   as_column(before, "before", &positions.before, &positions.count),
                   as_column(after, "after", &positions.after, &positions.count))
        if positions.count == NONE:  # Every argument is a single value.
            positions.count = 1
        mask = empty(positions.count, boolean)
        cdef unsigned char* verdicts = <unsigned char*>address(mask, 1)
        cdef int status = leave(self, core.can_insert_many(enter(self), &positions, verdicts, &failed))
        if status < 0:
            # `failed` is the index of the insertion at fault. A column with the step 0 has one value for all.
            points, handles = [], []
            if positions.count:
                points.append(np.ravel(columns[0])[failed if positions.x.step else 0])
                handles.append(np.ravel(columns[1])[failed if positions.gap.step else 0])
            self.fail(status, points, handles)
        return mask

    # Questions about cost

    cdef object cost_of(self, int status, int64_t cost):
        """Returns the answer to a question about cost as a Python integer, or None if `status` is INFEASIBLE.

        `status` must not be an error other than OVERFLOW. On OVERFLOW the full answer is read from the C network.
        """
        if status == OVERFLOW:
            return as_int(self.net.cost)
        return cost if status == FEASIBLE else None

    def least_cost(self, exact=True):
        """Returns the least total cost of the penalties over all schedules.

        With `exact=False`, it returns the cost of a feasible schedule that is the cheapest within the domains that it
        uses. Which domains those are depends on what was asked before. If every point has one domain, that cost is
        exact too. A network with curves needs `exact=False`, and gives the cost of some feasible schedule.

        Raises InfeasibleError if the network is infeasible, and TooLargeError if the exact cost needs too much
        branching over domains.
        """
        cdef bint is_exact = exact
        cdef int64_t cost = 0
        cdef int status = leave(self, native.least_cost(enter(self), is_exact, &cost))
        require_schedule(status)
        return self.cost_of(status, cost)

    def cost_bounds(self, branches=1000):
        """Returns (low, high), between which the least cost lies, after at most this many branches over domains.

        The two are equal once the least cost is proved. `high` is the cost of a feasible schedule, and
        `cheapest_schedule(exact=False)` then gives one that costs no more. A second call goes on from that schedule.
        Raises InfeasibleError if the network is infeasible.
        """
        cdef int64_t allowance = min(_arguments.whole(branches, "branches"), no_limit()), low, high
        if allowance < 0:
            raise ValueError(f"branches must not be negative, as {branches} is")
        require_schedule(leave(self, native.cost_bounds(enter(self), allowance, &low, &high)))
        return as_int(self.net.cost_floor), as_int(self.net.cost)

    def cheapest_schedule(self, exact=True):
        """Returns the earliest of the schedules that cost `least_cost(exact)`, as an int64 array indexed by point.

        With `exact=False`, it is the earliest only within the domains that it uses, and with curves it need not be the
        earliest at all. A removed point has the time 0. The exceptions are as for `least_cost`.
        """
        return self.schedule(CHEAPEST if exact else CHEAP)

    def probe_cost(self, add=(), remove=(), exact=True, below=None):
        """Returns by how much some edits would change `least_cost(exact)`, without making them.

        `add` and `remove` are as for `probe`. Returns None unless the network is feasible both with and without the
        edits. It also returns None as soon as the change is proved not to be below `below`.
        """
        cdef bint is_exact = exact
        cdef int64_t change = 0, limit = as_cost_limit(below)
        cdef EditBuffer buffer
        add, remove = rereadable(add), rereadable(remove)
        owners = as_edits(add, remove, &buffer)  # no-cython-lint
        cdef int status = leave(self, native.probe_cost_below(enter(self), &buffer.edits, is_exact, limit, &change))
        if status < 0 and status != OVERFLOW:
            self.fail(status, ends_of(add), remove)
        return if_below(self.cost_of(status, change), below)

    def insertion_cost(self, x, handle, before, after, exact=True, below=None):
        """Returns by how much `insert(x, handle, before, after)` would change `least_cost(exact)`, without inserting.

        Returns None unless the network is feasible both with and without the insertion. `below` is as for `probe_cost`.
        """
        cdef Index point = as_point(x)
        cdef Handle gap = as_id(handle, "a handle")
        cdef native.Curve lead = as_curve(before), lag = as_curve(after)
        cdef bint is_exact = exact
        cdef int64_t change = 0, limit = as_cost_limit(below)
        cdef Net* net = enter(self)
        cdef int status
        if has_curve(before, after):
            status = leave(self, native.insertion_cost_curved(net, point, gap, &lead, &lag, is_exact, &change))
        else:
            status = leave(self, native.insertion_cost_below(net, point, gap, lead.before, lag.before, is_exact, limit,
                                                             &change))
        if status < 0 and status != OVERFLOW:
            self.fail(status, (x,), (handle,))
        return if_below(self.cost_of(status, change), below)

    def marginal_cost(self, handle):
        """Returns a lower bound on the cost per tick of tightening the constraint or penalty with this handle.

        Lowering its w by d raises the cost by at least d times the result, as long as each point stays in the domain
        that the current cheapest schedule uses. The result is 0 in a network with curves. Raises InfeasibleError if the
        network is infeasible.
        """
        cdef Handle checked_handle = as_id(handle, "a handle")
        cdef int64_t rate = 0
        cdef int status = leave(self, native.marginal_cost(enter(self), checked_handle, &rate))
        if status == UNKNOWN_HANDLE:
            self.fail(status, (), (handle,))
        require_schedule(status)
        return rate

    # Explanations

    def moved(self):
        """Returns the points whose earliest time the last probe moved, as {point: (time without, time with)} the
        probe's edits.

        The probes are `probe`, `probe_earliest`, `can_insert`, `probe_cost` and `insertion_cost`. The answer is empty
        unless the network is feasible both with and without those edits, and the result was below any `below`. It is
        also empty after `can_insert_many`, `probe_many` and `probe_conflict`.
        """
        cdef Py_ssize_t count, i
        cdef const Move* moves = native.moves(enter(self), &count)
        try:
            return {moves[i].point: (moves[i].before, moves[i].after) for i in range(count)}
        finally:
            leave(self, OK)

    def conflict(self, minimal=False):
        """Returns a `Conflict` with constraints and points that cannot hold together, or None if the network is
        feasible.

        If `minimal` is true, the conflict is shrunk until each of its constraints is needed.
        """
        cdef bint shrink = minimal
        cdef native.Conflict c_conflict
        if native.check(leave(self, native.conflict(enter(self), shrink, &c_conflict))) == FEASIBLE:
            return None
        return Conflict(*self.describe(&c_conflict))

    def probe_conflict(self, add=(), remove=(), minimal=False):
        """Returns a `ProbeConflict` that says why `probe(add, remove)` is False, or None if it is True.

        Its `added` has the indices of the rows of `add` that take part. `minimal` is as for `conflict`.
        """
        cdef bint shrink = minimal
        cdef native.Conflict c_conflict
        cdef const Index* row_indices
        cdef Py_ssize_t row_count, i
        cdef EditBuffer buffer
        add, remove = rereadable(add), rereadable(remove)
        owners = as_edits(add, remove, &buffer)  # no-cython-lint
        cdef int status = leave(self, native.probe_conflict(enter(self), &buffer.edits, shrink, &c_conflict,
                                                            &row_indices, &row_count))
        if status < 0:
            self.fail(status, ends_of(add), remove)
        if status == FEASIBLE:
            return None
        enter(self)
        try:
            added = sorted([row_indices[i] for i in range(row_count)])
        finally:
            leave(self, OK)
        handles, points, lines = self.describe(&c_conflict)
        names, added_lines = self.names or Names(), []
        for i in added:
            row = buffer.edits.add[i]
            weight = row.w if buffer.edits.curves == NULL or buffer.edits.curves[i].count == 0 else tuple(add[i])[2]
            added_lines.append(names.describe_row(f"add[{i}]", row.a, row.b, weight))
        return ProbeConflict(handles, points, added_lines + lines, added)

    cdef tuple describe(self, const native.Conflict* conflict):
        """Returns the sorted handles and points of a conflict that has just been found, and a line of text for each."""
        cdef Py_ssize_t count, i, k
        cdef const Interval* items
        cdef Net* net = enter(self)
        try:
            names = self.names or Names()
            handles = sorted([conflict.constraints[i] for i in range(conflict.constraint_count)])
            points = sorted([conflict.points[i] for i in range(conflict.point_count)])
            lines = [names.describe_constraint(handle, *row_of(net, handle)) for handle in handles]
            for point in points:
                items = native.domains(net, point, &count)
                lines.append(names.describe_point(point, [(items[k].low, items[k].high) for k in range(count)]))
        finally:
            leave(self, OK)
        return handles, points, lines

    def critical_path(self, x, latest=False):
        """Returns the handles of a chain of constraints that explains why the point `x` can't be earlier.

        The chain begins at a point that is at its first allowed time. Pushing along each constraint in turn, and
        jumping over gaps, ends exactly at `earliest(x)`. The list is empty if `x` is at its own first time. With
        `latest`, the chain explains why `x` can't be later: it begins at a point's last allowed time, and pushes each
        constraint's first point earlier.

        Raises InfeasibleError if the network is infeasible, and TooLargeError if the chain would go round a cycle of
        curves for millions of steps.
        """
        cdef Index point = as_point(x)
        cdef bint of_latest = latest
        cdef const Handle* path
        cdef Py_ssize_t length, i
        cdef int status = leave(self, native.critical_path(enter(self), point, of_latest, &path, &length))
        if status == TOO_LARGE:
            raise TooLargeError("the critical path goes round a cycle of curves for millions of steps")
        if status < 0:
            self.fail(status, (x,), ())
        require_schedule(status)
        enter(self)
        try:
            return [path[i] for i in range(length)]
        finally:
            leave(self, OK)

    # Traces

    def record(self, path):
        """Starts recording to a trace file for `sdtn-bench profile`, and returns the `Recording`.

        The trace holds the network as it stands, and every edit and question until the recording is closed. Raises
        RuntimeError inside a frame, or during another recording.
        """
        self.check_recordable()
        return Recording(self, path, self._begin_trace)

    def mark(self, label):
        """Labels the calls that follow in the trace with this text, for the profiler. None or "" ends the last label.

        It does nothing unless the network is being recorded.
        """
        if label is not None and not isinstance(label, str):
            raise TypeError(f"a label must be a string or None, not {label!r}")
        if idle(self).recorder != NULL:
            text = (label or "").replace("\0", "\\0").encode(errors="backslashreplace")
            native.mark(idle(self), text)

    cdef int check_recordable(self) except -1:
        if native.depth(idle(self)) or self.trace is not None:
            raise RuntimeError("a recording cannot begin inside a frame, or during another")
        return 0

    def _begin_trace(self, int file, trace):
        """Starts the C recorder, which takes over the file descriptor `file`. `Recording` calls this with its `_Trace`.
        """
        self.check_recordable()
        self.net.recorder = open_recorder(file, self.net)
        if self.net.recorder == NULL:
            raise MemoryError
        self.trace = trace

    def _end_trace(self, trace):
        """Closes the C recorder and reports its errno, or 0, to `trace`. Does nothing if that trace has already ended.
        """
        cdef int error
        if trace is self.trace:
            error = close_recorder(idle(self).recorder)
            self.net.recorder = NULL
            self.trace = None
            trace.ended(error)

    def __del__(self):
        if self.trace is not None and not self.gate.busy:
            self._end_trace(self.trace)

    # Reading the content

    @property
    def _size(self):
        """The length of an array that is indexed by point, which counts removed points too."""
        return self.net.graph.points

    @property
    def solver(self):
        """The name of the network's solver: "bfdc", "cra" or "cold"."""
        return SOLVERS[<int>self.net.solver]

    @property
    def stats(self):
        """A `Stats` snapshot of the counters of the work that the network has done."""
        cdef Counters counters = native.stats(idle(self))
        return Stats(counters.solves, counters.probes, counters.scans, counters.jumps, counters.resets)

    @property
    def num_points(self):
        """The number of points in the network. Removed points do not count."""
        return idle(self).graph.live_points

    @property
    def num_constraints(self):
        """The number of constraints in the network, including those with a curve. Penalties do not count."""
        return idle(self).graph.live_constraints

    @property
    def num_curves(self):
        """The number of constraints that have a curve."""
        return idle(self).graph.live_curves

    @property
    def depth(self):
        """The number of open frames."""
        return native.depth(idle(self))

    def has_point(self, point):
        """Returns whether the network has a point with this index."""
        cdef Index index = as_point(point)
        return native.has_point(idle(self), index)

    def has_constraint(self, constraint):
        """Returns whether the network has a constraint with this handle."""
        cdef Handle handle = as_id(constraint, "a handle")
        return slot_of(&idle(self).graph, handle) != NONE

    def points(self):
        """Returns the indices of all points, as a list in ascending order."""
        cdef Index point
        return [point for point in range(native.point_limit(idle(self))) if native.has_point(idle(self), point)]

    def constraint(self, constraint):
        """Returns the constraint with this handle as (a, b, w), or as (p, q, curve) if it has a curve."""
        cdef Handle handle = as_id(constraint, "a handle")
        cdef Net* net = enter(self)
        try:
            row = row_of(net, handle)
        finally:
            leave(self, OK)
        return row or self.fail(UNKNOWN_HANDLE, (), (constraint,))

    def constraints(self):
        """Returns all constraints as {handle: (a, b, w)}. A constraint with a curve is given as (p, q, curve)."""
        cdef Net* net = enter(self)
        try:
            (rows, handles), curves = constraint_arrays(net), curves_of(net)
        finally:
            leave(self, OK)
        by_handle = dict(zip(handles.tolist(), map(tuple, rows.tolist())))
        return by_handle | {handle: (*by_handle[handle][:2], curve) for handle, curve in curves.items()}

    def __repr__(self):
        if self.gate.busy:
            return f"<sdtn.Network solver={self.solver!r}, in use>"
        return f"<sdtn.Network solver={self.solver!r}, {self.num_points} points, {self.num_constraints} constraints>"

    # Arrays, copies and pickles

    @classmethod
    def from_arrays(cls, offsets, bounds, constraints, solver="bfdc"):
        """Builds a network from integer arrays and returns it.

        `bounds` has a row (low, high) for each domain, and point i has the domains bounds[offsets[i]:offsets[i + 1]].
        `constraints` has a row (a, b, w) for each constraint, and row k gets the handle k. `solver` is as for
        `Network`.
        """
        cdef Network network = cls(solver=solver)
        network.load(network.net.solver, offsets, bounds, constraints, None)
        return network

    cdef int load(self, Solver solver, offsets, bounds, constraints, numbering) except -1:
        """Replaces the network's content with that of the arrays, which are as for `from_arrays`.

        `numbering` is None, or the four arrays that `renumber` takes. If loading fails, the network is unchanged.
        """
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
        """Returns the network as the arrays (offsets, bounds, constraints) that `from_arrays` takes.

        A removed point gets the domain (0, 0), so that the other points keep their indices. Penalties, names and
        handles are left out. Raises ValueError if the network has a curve.
        """
        cdef Net* net = enter(self)
        try:
            if net.graph.live_curves:
                raise ValueError("to_arrays can't hold a curve; a pickle or a copy keeps them")
            return (*domain_arrays(net), constraint_arrays(net)[0])
        finally:
            leave(self, OK)

    def copy(self, solver=None):
        """Returns an independent copy of the network as it stands, with no open frames.

        The copy has the same points, constraints, penalties, handles and names. It uses `solver`, or this network's
        solver if that is None.
        """
        state = self.__getstate__()
        cdef Network duplicate = Network.__new__(type(self))
        duplicate.__setstate__(state if solver is None else {**state, "solver": solver})
        return duplicate

    def __getstate__(self):
        """Returns the network's content as a dict, for a pickle or a copy. Open frames, solved times and counters are
        left out.
        """
        cdef Net* net = enter(self)
        try:
            rows, handles = constraint_arrays(net)
            if net.graph.live_curves:
                version = PICKLE_VERSIONS[2]
            elif is_priced(net):
                version = PICKLE_VERSIONS[1]
            else:
                version = PICKLE_VERSIONS[0]
            state = {
                "version": version,
                "solver": self.solver,
                "arrays": (*domain_arrays(net), rows),
                "numbering": (handles, *numbering_of(&net.graph)),
                "names": None if self.names is None else self.names_in_use(),
                "attributes": dict(getattr(self, "__dict__", {})),
            }
            if net.pricing != NULL:
                state["penalties"] = penalty_state(net)
            if net.graph.live_curves:
                state["curves"] = curves_of(net)
            return state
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
        self.named_point_limit = max([index + 1 for kind, index in state["names"] or () if kind == "point"], default=0)
        if state["attributes"]:
            self.__dict__.update(state["attributes"])

    @property
    def _numba_type_(self):
        """The Numba type of a network, which lets Numba type an argument quickly. The attribute is missing until Numba
        has loaded our extension.
        """
        if not _NUMBA_TYPES:
            raise AttributeError("_numba_type_")
        return _NUMBA_TYPES[0]

    def __reduce__(self):
        return copyreg.__newobj__, (type(self),), self.__getstate__()


include "_table.pxi"
include "_for_numba.pxi"
