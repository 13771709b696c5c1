# These functions write the windows that depend on a stop's position in a route, which is called *settling* the route.
# There are two cases. Windows that bound the start of a set-up move the service later by that set-up, which depends on
# the vehicle and on the stop before. And a trip leaves no sooner than the releases of its stops, which narrows the
# windows of its *head*: the departure or the reload that begins it.
#
# A caller walks a route with `begin_settling`, then `settle_stop` for each stop in order, and then `end_settling`.

from libc.string cimport memcmp

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.model cimport Kind, Model, StopData, Windows
from sdtn_vrp._rules.releases.route cimport first_start_of_trip
from sdtn_vrp._rules.setups.route cimport setup_between

# A `WindowWriter` says which networks get the windows.
cdef struct WindowWriter:
    Net* net
    Net* twin  # This network gets the same windows, unless it is NULL.
    Interval* scratch  # This array has room for the model's `most_windows`, and for one at least.
    int* error  # Any error from the engine is written here.

# A `Settling` is the state of a walk along one route.
cdef struct Settling:
    const WindowWriter* writer
    const Model* model
    const Kind* kind
    Index previous  # This is the last stop that was settled, or NONE before the first.
    Index head  # The present trip begins at this reload, or at the departure if it is NONE.
    Index head_point  # This is the point of that reload or departure.
    Time release  # This is the latest release among the present trip's stops so far.


cdef inline Interval shifted_window(Interval window, Time shift) noexcept nogil:
    """Returns the window moved later by `shift`. An end without a bound stays so."""
    cdef Time low = window.low + shift if window.low > -horizon() else window.low
    return Interval(low, min(window.high + shift, horizon()))


cdef inline void write_windows(const WindowWriter* writer, Index point, Windows windows, Time shift,
                               Time not_before) noexcept nogil:
    """Sets the point's domains to these windows, moved later by `shift` and without the times before `not_before`.

    It makes no edit if the point has those domains already.
    """
    cdef Interval* new_domains = writer.scratch
    cdef Interval window
    cdef Py_ssize_t count = 0, old_count
    for window in windows.items[:windows.count]:
        new_domains[count] = shifted_window(window, shift)
        new_domains[count].low = max(new_domains[count].low, not_before)
        if new_domains[count].low <= new_domains[count].high:
            count += 1
    cdef const Interval* old_domains = native.domains(writer.net, point, &old_count)
    if count == old_count and memcmp(new_domains, old_domains, count * sizeof(Interval)) == 0:
        return
    cdef int status = native.set_domains(writer.net, point, new_domains, count)
    if status >= 0 and writer.twin != NULL:
        status = native.set_domains(writer.twin, point, new_domains, count)
    if status < 0:
        writer.error[0] = status


cdef inline Settling begin_settling(const WindowWriter* writer, const Model* model, const Kind* kind,
                                    Index departure_point) noexcept nogil:
    """Returns the state of a walk that is at the route's departure."""
    return Settling(writer=writer, model=model, kind=kind, previous=NONE, head=NONE, head_point=departure_point,
                    release=-horizon())


cdef inline void end_settling(const Settling* settling) noexcept nogil:
    """Ends the present trip. Its head gets windows that let it leave no sooner than any of its stops' releases."""
    if not settling.model.has_releases:
        return
    cdef Windows windows = Windows(&settling.kind.departure, 1)
    if settling.head != NONE:
        windows = settling.model.stops[settling.head].windows
    write_windows(settling.writer, settling.head_point, windows, 0,
                  first_start_of_trip(settling.model, settling.kind, settling.head, settling.release))


cdef inline void settle_stop(Settling* settling, Index stop, Index point) noexcept nogil:
    """Moves the walk on to the route's next stop, and writes its windows if they bound its set-up.

    A reload ends the present trip and begins the next.
    """
    cdef const StopData* data = &settling.model.stops[stop]
    if settling.model.first_reload <= stop < settling.model.first_relay:
        end_settling(settling)
        settling.head, settling.head_point, settling.release = stop, point, -horizon()
    settling.release = max(settling.release, data.release)
    if data.setup_windows.count:
        write_windows(settling.writer, point, data.setup_windows,
                      setup_between(settling.model, settling.kind, settling.previous, stop), -horizon())
    settling.previous = stop
