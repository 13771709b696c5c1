# These structs hold the order on the resources. Times are in ticks.
#
# A resource with a capacity of c has c *units*. A *hold* is the time for which one stop or loading takes one unit. A
# *queue* is holds on one unit in their order, and a constraint makes each of them start after the one before has ended.
# So queued holds never overuse their resource, whatever the schedule.
#
# A hold need not be in a queue. It is then *loose*, and restricts nothing. Each hold is loose when its stop is
# inserted, and a search queues it only if the present schedule overuses the resource while it runs. So a resource that
# seldom binds adds few constraints. Whenever routes are kept, their present schedule overuses no resource, and
# `Hold.start` has that schedule. A `Plan` queues every hold, since it answers questions about all schedules.
#
# The constraints are in the *routes' network* at once. The *timing network*, which also has the pauses and the costs of
# time, gets its copies of them when the routes are evaluated.

from sdtn.native cimport Handle, Index, Time

# A `Hold` is one use of a resource by a stop or by a route's loading. Each queue also has one as its *head*, which
# stands both before its first hold and after its last.
cdef struct Hold:
    Index node  # The hold starts with this node. It is NONE for a head, and while the stop or the route is not in use.
    Index resource
    Index unit  # This is the index of its queue's head, or NONE if it is loose.
    Index previous  # This and `next` are its neighbours in its queue. In a loose hold they are stale, but in range.
    Index next
    Time length  # This is 0 while `node` is NONE. A hold with a length of 0 takes nothing, and stays loose.
    Time start  # This is its start in the schedule that `record_starts` last read.
    Handle handle  # This constraint of the routes' network makes it wait for `previous`. It is NONE after a head.
    Handle copied_handle  # This is the `handle` of which the timing network has a copy, or NONE.
    Handle timing_handle  # This is the handle of that copy.

# A `SavedHold` is an entry of the journal: a hold as it was before a change, and the hold's index.
cdef struct SavedHold:
    Hold hold
    Index index

# A `Span` is the time that one hold took when its resource was last looked at.
cdef struct Span:
    Time start
    Time end
    Index hold

# A `Usage` lists the holds of one resource. It only saves work, so it is not in the journal.
cdef struct Usage:
    Span* spans  # These are for all holds that have ever been in use, and are nearly sorted by their starts.
    Index count
    bint is_clear  # The spans are known to overuse the resource nowhere.

# A `HoldTime` is what a snapshot keeps of a hold.
cdef struct HoldTime:
    Time start
    Index node  # This is NONE if the hold takes nothing.
    Index unit

# A `Holds` has the holds of all resources.
cdef struct Holds:
    # The heads come first, one for each unit. The holds of the stops follow, in the order of `Resources.uses`, and then
    # those of the loadings.
    Hold* items
    Index count
    Index first_of_stops  # The holds of the stops begin at this index.
    Index* first_of_fleet  # For each kind of vehicle, the holds of its routes' loadings begin at this index.
    Index* first_of_route  # For each opened route, the holds of its loading begin at this index.
    Usage* usages  # This array is indexed by resource.
    bint* is_listed  # This says for each hold whether the `Usage` of its resource has it.
    SavedHold* saved  # This is the journal of the holds. It gets an entry for every change.
    Py_ssize_t saved_count
    Py_ssize_t saved_capacity
