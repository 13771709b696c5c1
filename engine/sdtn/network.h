/* This is the engine as a C library, for C and C++ programs. It needs no Python. Build with
 *
 *     c++ heuristic.cpp $(sdtn config --cflags --libs)
 *
 * A network has points and constraints. Each point needs a time, in whole ticks, within one of its domains, which are
 * closed intervals. A constraint (a, b, w) says t[a] - t[b] <= w, and is known by its handle. A schedule obeys all of
 * those, and the network is feasible if it has one. docs/api.md says more about each call, and types.h has the structs.
 *
 * A negative status, index or handle is an error, and the network is then unchanged. Errors are true in C, so compare
 * the answer to a question with SDTN_FEASIBLE. One thread at a time may use a network, and separate networks share
 * nothing. Later releases only add functions, so a program that is built against this one keeps working.
 */
#ifndef SDTN_NETWORK_H
#define SDTN_NETWORK_H

#include <sdtn/types.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The first two solvers are incremental, and give the same answers. The third solves from scratch, for comparison. */
enum { SDTN_BFDC = 0, SDTN_CRA = 1, SDTN_COLD = 2 };

/* Returns an empty network, or NULL if the solver is unknown or memory runs out. */
sdtn_net *sdtn_new(int solver);
/* Returns a copy with the same points and handles, and with no open frame and no trace. It is NULL without memory. */
sdtn_net *sdtn_copy(const sdtn_net *net);
/* Frees a network, which may be NULL, and ends its trace. */
void sdtn_free(sdtn_net *net);
/* Returns a sentence that says what a negative result means. */
const char *sdtn_error_text(int64_t result);

/* Begins to write the network and all calls on it to a trace file, for sdtn-bench. Returns SDTN_OK or an error. */
int sdtn_record(sdtn_net *net, const char *path);
/* Ends the trace, if there is one. Returns SDTN_OK, or SDTN_FILE_ERROR if any write to it has failed. */
int sdtn_stop_recording(sdtn_net *net);
/* Labels the calls that follow in the trace with this UTF-8 text. NULL ends the label. */
void sdtn_mark(sdtn_net *net, const char *label);

/* Edits. Each returns SDTN_OK, a new index or handle, or an error. They leave the work to the next question. */

/* Adds a point with these domains, which may overlap and come in any order. */
sdtn_index sdtn_add_point(sdtn_net *net, const sdtn_interval *domains, sdtn_size count);
/* Removes the point with its constraints and penalties. A later point may reuse its index. */
int sdtn_remove_point(sdtn_net *net, int64_t point);
/* These replace the point's domains, allow more times, and forbid times. */
int sdtn_set_domains(sdtn_net *net, int64_t point, const sdtn_interval *domains, sdtn_size count);
int sdtn_add_domain(sdtn_net *net, int64_t point, sdtn_time low, sdtn_time high);
int sdtn_remove_domain(sdtn_net *net, int64_t point, sdtn_time low, sdtn_time high);
/* Adds t[a] - t[b] <= w. So "b is at least d after a" has the weight -d. */
sdtn_handle sdtn_add_constraint(sdtn_net *net, int64_t a, int64_t b, sdtn_time w);
int sdtn_remove_constraint(sdtn_net *net, sdtn_handle handle);
int sdtn_set_weight(sdtn_net *net, sdtn_handle handle, sdtn_time w);
int sdtn_set_weights(sdtn_net *net, const sdtn_handle *handles, const sdtn_time *weights, sdtn_size count);
/* Replaces the constraint `gap`, from p to q, by t[x] >= t[p] + before and t[q] >= t[x] + after.
 * Writes their handles. */
int sdtn_insert(sdtn_net *net, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after, sdtn_handle handles[2]);
/* A penalty costs `rate` for each tick by which t[a] - t[b] exceeds w. A point may be SDTN_TIME_ZERO. */
sdtn_handle sdtn_add_penalty(sdtn_net *net, int64_t a, int64_t b, sdtn_time w, int64_t rate);
int sdtn_remove_penalty(sdtn_net *net, sdtn_handle handle);

/* Frames. A rollback undoes the edits since the matching push, and a commit keeps them. Frames nest. */

int sdtn_push(sdtn_net *net);
int sdtn_rollback(sdtn_net *net);
int sdtn_commit(sdtn_net *net);

/* Questions. Each but sdtn_probe_many returns SDTN_FEASIBLE, SDTN_INFEASIBLE or an error. An array in an answer belongs
 * to the network, and is valid until the next call of the same function. The two that give conflicts share theirs. */

/* These bring the earliest times up to date, and the second the latest times too. */
int sdtn_solve(sdtn_net *net);
int sdtn_solve_latest(sdtn_net *net);
/* These give the verdict that the network would have after the edits, and leave it unchanged. */
int sdtn_probe(sdtn_net *net, const sdtn_difference *add, sdtn_size add_count, const sdtn_handle *remove,
               sdtn_size remove_count);
int sdtn_probe_edits(sdtn_net *net, const sdtn_edits *edits);
int sdtn_can_insert(sdtn_net *net, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after);
/* Writes the verdict for each of `count` sets of edits, and returns SDTN_OK or an error. */
int sdtn_probe_many(sdtn_net *net, const sdtn_edits *edits, sdtn_size count, uint8_t *verdicts);
/* Writes the earliest time that x would have after the edits. It is SDTN_INFEASIBLE too if that is not below
 * `below`, which may be SDTN_NO_LIMIT. */
int sdtn_probe_earliest(sdtn_net *net, int64_t x, const sdtn_edits *edits, sdtn_time below, sdtn_time *time);
/* Inserts, and keeps the insertion only if the network is then feasible. */
int sdtn_try_insert(sdtn_net *net, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after,
                    sdtn_handle handles[2]);
/* Writes the least t[b] - t[a] over all schedules. */
int sdtn_least_gap(sdtn_net *net, int64_t a, int64_t b, sdtn_time *gap);
/* Gives every time that the point has in some schedule, as ascending intervals. */
int sdtn_feasible_times(sdtn_net *net, int64_t point, const sdtn_interval **times, sdtn_size *count);
/* Gives a chain of constraints, from the first cause on, that explains why the point can't be earlier, or with
 * `latest`, why it can't be later. */
int sdtn_critical_path(sdtn_net *net, int64_t point, int latest, const sdtn_handle **path, sdtn_size *length);
/* With SDTN_INFEASIBLE, gives constraints that can't hold together. With `minimal`, each is needed. */
int sdtn_conflict(sdtn_net *net, int minimal, struct sdtn_conflict *found);
/* Does the same for the network after the edits. `added` gets the indices of the added rows that take part. */
int sdtn_probe_conflict(sdtn_net *net, const sdtn_edits *edits, int minimal, struct sdtn_conflict *found,
                        const sdtn_index **added, sdtn_size *added_count);

/* Questions about the cost of the penalties. Each returns a verdict or an error, and its answer is valid only after
 * SDTN_FEASIBLE. Without `exact`, a cost is that of a schedule which is the cheapest within the domains that it
 * uses. */

/* The second also moves to the earliest schedule of that cost, for sdtn_cheapest. */
int sdtn_least_cost(sdtn_net *net, int exact, int64_t *cost);
int sdtn_cheapest_schedule(sdtn_net *net, int exact, int64_t *cost);
/* Writes bounds on the least cost after at most this many branches. They are equal once it is proved. */
int sdtn_cost_bounds(sdtn_net *net, int64_t branches, int64_t *low, int64_t *high);
/* These write the change in least cost that the edits would cause. With `below`, they return SDTN_INFEASIBLE as soon as
 * the change is proved not to be below that. */
int sdtn_probe_cost(sdtn_net *net, const sdtn_difference *add, sdtn_size add_count, const sdtn_handle *remove,
                    sdtn_size remove_count, int exact, int64_t *change);
int sdtn_probe_cost_below(sdtn_net *net, const sdtn_edits *edits, int exact, int64_t below, int64_t *change);
int sdtn_insertion_cost(sdtn_net *net, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after, int exact,
                        int64_t *change);
int sdtn_insertion_cost_below(sdtn_net *net, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after, int exact,
                              int64_t below, int64_t *change);
/* Writes a lower bound on the cost for each tick of tightening, within the present domains. */
int sdtn_marginal_cost(sdtn_net *net, sdtn_handle handle, int64_t *rate);
/* Returns the last answer as a double, even after SDTN_OVERFLOW. */
double sdtn_rounded_cost(const sdtn_net *net);

/* Reads. They never solve. Those that take an sdtn_index check nothing, so the point must exist. */

/* The first is exact after SDTN_FEASIBLE from sdtn_solve, the second from sdtn_solve_latest, and the third from
 * sdtn_least_cost. They stay so until the next edit or rollback, but a question about cost may change the third. */
sdtn_time sdtn_earliest(const sdtn_net *net, sdtn_index point);
sdtn_time sdtn_latest(const sdtn_net *net, sdtn_index point);
sdtn_time sdtn_cheapest(const sdtn_net *net, sdtn_index point);
/* Tests in constant time whether x has room between p and q, after sdtn_solve_latest. True proves nothing. False rules
 * out an insertion that is no shorter than the constraint which it replaces. */
int sdtn_may_insert(const sdtn_net *net, sdtn_index x, sdtn_index p, sdtn_index q, sdtn_time before, sdtn_time after);
/* Returns the points whose earliest time the last probe would change. There are none unless it was feasible. */
const sdtn_move *sdtn_moves(const sdtn_net *net, sdtn_size *count);
/* These read the network's content. */
const sdtn_interval *sdtn_domains(const sdtn_net *net, sdtn_index point, sdtn_size *count);
int sdtn_constraint(const sdtn_net *net, sdtn_handle handle, sdtn_difference *found);
int sdtn_penalty(const sdtn_net *net, sdtn_handle handle, struct sdtn_penalty *found);
int sdtn_has_point(const sdtn_net *net, int64_t point);
/* These return a number above every point's index, the number of open frames, and counts of the work so far. */
sdtn_index sdtn_point_limit(const sdtn_net *net);
sdtn_size sdtn_depth(const sdtn_net *net);
sdtn_counters sdtn_stats(const sdtn_net *net);

/* Curves. A curve must pass sdtn_check_curve, and its arrays must outlast every network that has it. */

int sdtn_check_curve(const sdtn_curve *curve);
/* These return the arrival for a departure, the last departure for an arrival, and the time of the next bend. */
sdtn_time sdtn_arrival(const sdtn_curve *curve, sdtn_time time);
sdtn_time sdtn_departure(const sdtn_curve *curve, sdtn_time time);
sdtn_time sdtn_next_bend(const sdtn_curve *curve, sdtn_time time);
/* Writes any constraint's delay as a curve. */
int sdtn_delay(const sdtn_net *net, sdtn_handle handle, sdtn_curve *found);
/* Adds the constraint that q is no earlier than the arrival for leaving at the time of p. */
sdtn_handle sdtn_add_delay(sdtn_net *net, int64_t p, int64_t q, const sdtn_curve *curve);
/* These are the calls for insertions, with curves for the two delays. */
int sdtn_insert_curved(sdtn_net *net, int64_t x, sdtn_handle gap, const sdtn_curve *before, const sdtn_curve *after,
                       sdtn_handle handles[2]);
int sdtn_can_insert_curved(sdtn_net *net, int64_t x, sdtn_handle gap, const sdtn_curve *before,
                           const sdtn_curve *after);
int sdtn_try_insert_curved(sdtn_net *net, int64_t x, sdtn_handle gap, const sdtn_curve *before, const sdtn_curve *after,
                           sdtn_handle handles[2]);
int sdtn_insertion_cost_curved(sdtn_net *net, int64_t x, sdtn_handle gap, const sdtn_curve *before,
                               const sdtn_curve *after, int exact, int64_t *change);

#ifdef __cplusplus
}
#endif

#endif
