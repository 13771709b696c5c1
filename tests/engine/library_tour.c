/* Calls every function of the C library on a small network, and checks the answers. The argument names a trace file. */
#include <sdtn/network.h>

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { A, B, C, X };

/* Returns the chain A, B, C with legs of 10, in which B must jump to 30, and the loose point X. */
static sdtn_net *chain(sdtn_handle legs[2]) {
    const sdtn_interval day = {0, 99}, two[] = {{30, 99}, {0, 10}};
    sdtn_net *net = sdtn_new(SDTN_CRA);
    assert(sdtn_add_point(net, &day, 1) == A && sdtn_add_point(net, &day, 1) == B);
    assert(sdtn_add_point(net, &day, 1) == C && sdtn_add_point(net, &day, 1) == X);
    assert(sdtn_set_domains(net, B, two, 2) == SDTN_OK && sdtn_remove_domain(net, A, 0, 9) == SDTN_OK);
    assert(sdtn_add_domain(net, A, 5, 9) == SDTN_OK && sdtn_remove_point(net, sdtn_add_point(net, &day, 1)) == SDTN_OK);
    legs[0] = sdtn_add_constraint(net, A, B, -10);
    legs[1] = sdtn_add_constraint(net, B, C, -10);
    return net;
}

static void ask_about_times(sdtn_net *net, const sdtn_handle legs[2]) {
    const sdtn_difference rows[] = {{A, C, -50}, {C, A, 15}};
    const sdtn_edits edits[] = {{rows, 1, legs, 1, NULL}, {rows + 1, 1, NULL, 0, NULL}};
    const sdtn_interval *times;
    const sdtn_handle *path;
    const sdtn_index *added;
    struct sdtn_conflict conflict;
    sdtn_difference row;
    sdtn_size count;
    sdtn_time time;
    uint8_t verdicts[2];
    assert(sdtn_solve(net) == SDTN_FEASIBLE && sdtn_earliest(net, C) == 40);
    assert(sdtn_solve_latest(net) == SDTN_FEASIBLE && sdtn_latest(net, A) == 79);
    assert(sdtn_may_insert(net, X, B, C, 5, 9) && sdtn_can_insert(net, X, legs[1], 50, 50) == SDTN_INFEASIBLE);
    assert(sdtn_probe(net, rows, 1, NULL, 0) == SDTN_FEASIBLE && sdtn_moves(net, &count)->after == 55 && count == 1);
    assert(sdtn_probe_edits(net, edits + 1) == SDTN_INFEASIBLE);
    assert(sdtn_probe_many(net, edits, 2, verdicts) == SDTN_OK && verdicts[0] == 1 && verdicts[1] == 0);
    assert(sdtn_probe_earliest(net, C, edits, SDTN_NO_LIMIT, &time) == SDTN_FEASIBLE && time == 55);
    assert(sdtn_probe_earliest(net, C, edits, 55, &time) == SDTN_INFEASIBLE);
    assert(sdtn_least_gap(net, A, C, &time) == SDTN_FEASIBLE && time == 20);
    assert(sdtn_feasible_times(net, C, &times, &count) == SDTN_FEASIBLE && count == 1 && times->low == 40);
    assert(sdtn_critical_path(net, C, 0, &path, &count) == SDTN_FEASIBLE && count == 2 && path[0] == legs[0]);
    assert(sdtn_conflict(net, 0, &conflict) == SDTN_FEASIBLE);
    assert(sdtn_probe_conflict(net, edits + 1, 1, &conflict, &added, &count) == SDTN_INFEASIBLE);
    assert(conflict.constraint_count == 2 && count == 1 && added[0] == 0);
    assert(sdtn_domains(net, B, &count)->high == 10 && count == 2);
    assert(sdtn_constraint(net, legs[1], &row) == SDTN_OK && row.a == B && row.w == -10);
    assert(!sdtn_has_point(net, 4) && sdtn_point_limit(net) == 5 && sdtn_stats(net).jumps > 0);
}

static void edit_in_frames(sdtn_net *net, const sdtn_handle legs[2]) {
    const sdtn_time weights[] = {-1, -2};
    sdtn_handle handles[2];
    assert(sdtn_push(net) == SDTN_OK && sdtn_push(net) == SDTN_OK && sdtn_depth(net) == 2);
    assert(sdtn_set_weights(net, legs, weights, 2) == SDTN_OK && sdtn_set_weight(net, legs[0], -3) == SDTN_OK);
    assert(sdtn_insert(net, X, legs[1], 4, 5, handles) == SDTN_OK && sdtn_commit(net) == SDTN_OK);
    assert(sdtn_solve(net) == SDTN_FEASIBLE && sdtn_earliest(net, C) == 17);
    assert(sdtn_try_insert(net, A, handles[0], 1, 1, handles) == SDTN_INFEASIBLE);
    assert(sdtn_remove_constraint(net, legs[1]) == SDTN_UNKNOWN_HANDLE);
    assert(sdtn_record(net, "unused") == SDTN_NOT_RECORDABLE && sdtn_rollback(net) == SDTN_OK);
    assert(strstr(sdtn_error_text(sdtn_rollback(net)), "no open frame"));
}

static void ask_about_costs(sdtn_net *net, const sdtn_handle legs[2]) {
    const sdtn_difference row = {A, C, -50};
    const sdtn_edits edits = {&row, 1, NULL, 0, NULL};
    const sdtn_handle late = sdtn_add_penalty(net, C, SDTN_TIME_ZERO, 0, 2);
    struct sdtn_penalty penalty;
    int64_t cost, low;
    assert(sdtn_remove_penalty(net, sdtn_add_penalty(net, A, B, 0, 1)) == SDTN_OK);
    assert(sdtn_penalty(net, late, &penalty) == SDTN_OK && penalty.rate == 2);
    assert(sdtn_least_cost(net, 1, &cost) == SDTN_FEASIBLE && cost == 80 && sdtn_rounded_cost(net) == 80);
    assert(sdtn_cheapest_schedule(net, 1, &cost) == SDTN_FEASIBLE && sdtn_cheapest(net, B) == 30);
    assert(sdtn_cost_bounds(net, 10, &low, &cost) == SDTN_FEASIBLE && low == 80 && cost == 80);
    assert(sdtn_marginal_cost(net, legs[1], &cost) == SDTN_FEASIBLE && cost == 2);
    assert(sdtn_probe_cost(net, &row, 1, NULL, 0, 1, &cost) == SDTN_FEASIBLE && cost == 30);
    assert(sdtn_probe_cost_below(net, &edits, 1, 30, &cost) == SDTN_INFEASIBLE);
    assert(sdtn_insertion_cost(net, X, legs[1], 5, 9, 1, &cost) == SDTN_FEASIBLE && cost == 8);
    assert(sdtn_insertion_cost_below(net, X, legs[1], 5, 9, 1, 9, &cost) == SDTN_FEASIBLE && cost == 8);
}

/* The drive takes 45 until the time 20, and falls to 25 at 60. */
static const sdtn_time bends[] = {20, 60};
static const int64_t delays[] = {45, 25};
static const sdtn_curve drive = {bends, delays, 2, SDTN_NO_LENGTH, 0, 0}, five = {NULL, NULL, 0, SDTN_NO_LENGTH, 5, 0};

static void use_curves(sdtn_net *net, const sdtn_handle legs[2]) {
    const sdtn_difference row = {A, C, 0};
    const sdtn_edits edits = {&row, 1, NULL, 0, &drive};
    sdtn_handle handles[2];
    sdtn_curve found;
    int64_t answer;
    assert(sdtn_check_curve(&drive) == SDTN_OK && sdtn_arrival(&drive, 40) == 75 && sdtn_departure(&drive, 75) == 40);
    assert(sdtn_next_bend(&drive, 30) == 60);
    assert(sdtn_probe_earliest(net, C, &edits, SDTN_NO_LIMIT, &answer) == SDTN_FEASIBLE && answer == 50);
    assert(sdtn_can_insert_curved(net, X, legs[1], &five, &drive) == SDTN_FEASIBLE);
    assert(sdtn_insertion_cost_curved(net, X, legs[1], &five, &drive, 0, &answer) == SDTN_FEASIBLE && answer == 66);
    assert(sdtn_push(net) == SDTN_OK && sdtn_insert_curved(net, X, legs[1], &five, &drive, handles) == SDTN_OK);
    assert(sdtn_try_insert_curved(net, A, handles[0], &five, &drive, handles) == SDTN_INFEASIBLE);
    assert(sdtn_rollback(net) == SDTN_OK);
    /* With a limit of 35 on the drive, propagation has to skip along the cycle to the time 40. */
    assert(sdtn_delay(net, sdtn_add_delay(net, A, C, &drive), &found) == SDTN_OK && found.count == 2);
    assert(sdtn_add_constraint(net, C, A, 35) >= 0 && sdtn_solve(net) == SDTN_FEASIBLE && sdtn_earliest(net, A) == 40);
}

int main(int count, char **arguments) {
    const sdtn_interval day = {0, 99};
    sdtn_handle legs[2];
    sdtn_net *net = chain(legs), *copy;
    int64_t cost;
    assert(count == 2 && sdtn_new(7) == NULL);
    assert(sdtn_record(net, "/no/such/folder/trace") == SDTN_FILE_ERROR && errno == ENOENT);
    assert(sdtn_record(net, arguments[1]) == SDTN_OK);
    sdtn_mark(net, "the tour");
    ask_about_times(net, legs);
    edit_in_frames(net, legs);
    ask_about_costs(net, legs);
    use_curves(net, legs);
    assert(sdtn_stop_recording(net) == SDTN_OK && sdtn_stop_recording(net) == SDTN_OK);

    /* A copy gives out the same indices and handles, and outlives its original. */
    copy = sdtn_copy(net);
    assert(sdtn_add_point(copy, &day, 1) == sdtn_add_point(net, &day, 1));
    assert(sdtn_add_constraint(copy, A, X, 0) == sdtn_add_constraint(net, A, X, 0));
    assert(sdtn_add_penalty(copy, X, SDTN_TIME_ZERO, 0, 1) == sdtn_add_penalty(net, X, SDTN_TIME_ZERO, 0, 1));
    sdtn_free(net);
    assert(sdtn_least_cost(copy, 0, &cost) == SDTN_FEASIBLE && cost == 2 * 75 + 40);
    assert(sdtn_remove_constraint(copy, legs[0]) == SDTN_OK && sdtn_solve(copy) == SDTN_FEASIBLE);
    assert(sdtn_earliest(copy, B) == 0);
    sdtn_free(copy);
    sdtn_free(NULL);
    puts("done");
    return 0;
}
