# The windows that a stop's place on a route decides: those that bound a set-up, and those of a trip with releases.
#
# A caller walks a route with `begin_settling`, `settle_stop` for each stop, and `end_settling`.

from libc.string cimport memcmp

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.model cimport Kind, Model, StopData, Windows
from sdtn_vrp._rules.releases.route cimport first_start_of_trip
from sdtn_vrp._rules.setups.route cimport setup_between

cdef struct WindowWriter:
    Net* net
    Net* twin  # This network gets the same windows, unless it is NULL.
    Interval* scratch  # It has room for the model's `most_windows`, and for one at least.
    int* error  # It takes any error from the engine.

cdef struct Settling:
    const WindowWriter* writer
    const Model* model
    const Kind* kind
    Index previous  # This is the last stop that was settled.
    Index head  # The present trip begins at this reload, or at the departure if it is NONE.
    Index head_point
    Time release  # This is the latest among the present trip's stops so far.


cdef inline Interval shifted_window(Interval window, Time shift) noexcept nogil:
    return Interval(window.low + shift * (window.low > -horizon()), min(window.high + shift, horizon()))


cdef inline void write_windows(const WindowWriter* writer, Index point, Windows windows, Time shift,
                               Time first) noexcept nogil:
    """Gives the point these windows, later by `shift`, and only from `first` on."""
    cdef Interval* written = writer.scratch
    cdef Interval window
    cdef Py_ssize_t count = 0, old_count
    for window in windows.items[:windows.count]:
        written[count] = shifted_window(window, shift)
        written[count].low = max(written[count].low, first)
        count += written[count].low <= written[count].high
    cdef const Interval* old = native.domains(writer.net, point, &old_count)
    if count == old_count and memcmp(written, old, count * sizeof(Interval)) == 0:
        return
    cdef int status = native.set_domains(writer.net, point, written, count)
    if status >= 0 and writer.twin != NULL:
        status = native.set_domains(writer.twin, point, written, count)
    if status < 0:
        writer.error[0] = status


cdef inline Settling begin_settling(const WindowWriter* writer, const Model* model, const Kind* kind,
                                    Index start) noexcept nogil:
    """`start` is the point of the route's departure."""
    return Settling(writer, model, kind, NONE, NONE, start, -horizon())


cdef inline void end_settling(const Settling* route) noexcept nogil:
    """Ends the present trip, which leaves no sooner than any of its releases."""
    if not route.model.has_releases:
        return
    cdef Windows windows = Windows(&route.kind.departure, 1)
    if route.head != NONE:
        windows = route.model.stops[route.head].windows
    write_windows(route.writer, route.head_point, windows, 0,
                  first_start_of_trip(route.model, route.head, route.release))


cdef inline void settle_stop(Settling* route, Index stop, Index point) noexcept nogil:
    cdef const StopData* data = &route.model.stops[stop]
    if route.model.first_reload <= stop < route.model.first_relay:
        end_settling(route)
        route.head, route.head_point, route.release = stop, point, -horizon()
    route.release = max(route.release, data.release)
    if data.setup_windows.count:
        write_windows(route.writer, point, data.setup_windows,
                      setup_between(route.model, route.kind, route.previous, stop), -horizon())
    route.previous = stop
