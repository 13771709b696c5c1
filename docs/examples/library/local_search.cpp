// A whole local search on the engine's C library, with two moves: relocate and 2-opt*. It needs no Python.
// Visits have two windows, some pairs of them start together, and routes have a duration limit.
// Run it with the name of a file to record a trace there, for `sdtn-bench profile` and `sdtn-bench extract`.
#include <sdtn/network.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

constexpr int VISITS = 60, SERVICE = 10, MAX_DURATION = 300, NO_POINT = -1;

// Returns the result of a call to the engine, and ends the program if it is an error.
static int64_t checked(int64_t result) {
    if (result < 0) {
        std::fprintf(stderr, "%s\n", sdtn_error_text(result));
        std::exit(1);
    }
    return result;
}

// The points below VISITS are visits. The others are the departures and the returns of the routes, in turn.
struct Point {
    double x = 0, y = 0;
    int next = NO_POINT, previous = NO_POINT;
    sdtn_handle leg = -1;  // This is the constraint from the point to the next.
};

// Holds routes as linked lists of points, and a network that has a constraint for each leg.
class Routes {
    sdtn_net *net;
    std::vector<Point> points{3 * VISITS};

    int travel(int a, int b) const {
        return std::ceil(std::hypot(points[a].x - points[b].x, points[a].y - points[b].y));
    }
    int delay(int a, int b) const { return travel(a, b) + (a < VISITS ? SERVICE : 0); }
    sdtn_difference leg(int a, int b) const { return {a, b, -delay(a, b)}; }

    int return_of(int point) const {
        while (points[point].next != NO_POINT) point = points[point].next;
        return point;
    }

    void join(int a, int b) {
        points[a].next = b;
        points[b].previous = a;
        points[a].leg = checked(sdtn_add_constraint(net, a, b, -delay(a, b)));
    }

    // Gives the first point of each of these legs the second as its next, if that is shorter and feasible.
    bool try_move(const std::vector<sdtn_difference> &new_legs) {
        std::vector<sdtn_handle> old_legs;
        int change = 0;
        for (const auto &added : new_legs) {
            old_legs.push_back(points[added.a].leg);
            change += travel(added.a, added.b) - travel(added.a, points[added.a].next);
        }
        if (change >= 0) return false;
        const int verdict = sdtn_probe(net, new_legs.data(), new_legs.size(), old_legs.data(), old_legs.size());
        if (checked(verdict) != SDTN_FEASIBLE) return false;
        for (sdtn_handle handle : old_legs) checked(sdtn_remove_constraint(net, handle));
        for (const auto &added : new_legs) join(added.a, added.b);
        return true;
    }

public:
    // Makes random visits, each on a route of its own.
    explicit Routes(sdtn_net *empty_net) : net(empty_net) {
        std::mt19937 random(0);
        for (int visit = 0; visit < VISITS; ++visit) {
            points[visit].x = int(random() % 81) - 40;
            points[visit].y = int(random() % 81) - 40;
            const sdtn_time opens = 60 + 7 * (visit / 2);
            const sdtn_interval windows[] = {{opens, opens + 60}, {opens + 200, opens + 260}};
            checked(sdtn_add_point(net, windows, 2));
        }
        for (int visit = 0; visit < VISITS / 3; visit += 2) {  // This visit and the next start together.
            checked(sdtn_add_constraint(net, visit, visit + 1, 0));
            checked(sdtn_add_constraint(net, visit + 1, visit, 0));
        }
        for (int visit = 0; visit < VISITS; ++visit) {
            const sdtn_interval shift = {0, 600};
            const int departure = checked(sdtn_add_point(net, &shift, 1));
            const int end = checked(sdtn_add_point(net, &shift, 1));
            checked(sdtn_add_constraint(net, end, departure, MAX_DURATION));
            join(departure, visit);
            join(visit, end);
        }
    }

    bool has_next(int point) const { return points[point].next != NO_POINT; }

    int distance() const {
        int total = 0;
        for (int a = 0; a < 3 * VISITS; ++a)
            if (has_next(a)) total += travel(a, points[a].next);
        return total;
    }

    // Tries to move the visit to just after the point `a`.
    bool relocate(int visit, int a) {
        if (a == visit || a == points[visit].previous) return false;
        return try_move({leg(points[visit].previous, points[visit].next), leg(a, visit), leg(visit, points[a].next)});
    }

    // Tries to swap the visits that follow `a` with those that follow `b` on another route. Each keeps its own return.
    bool swap_tails(int a, int b) {
        const int a_return = return_of(a), b_return = return_of(b);
        if (a_return == b_return) return false;
        std::vector<sdtn_difference> new_legs;
        const auto append_tail = [&](int head, int own_return, int other_head, int other_return) {
            if (points[other_head].next == other_return) return new_legs.push_back(leg(head, own_return));
            new_legs.push_back(leg(head, points[other_head].next));
            new_legs.push_back(leg(points[other_return].previous, own_return));
        };
        append_tail(a, a_return, b, b_return);
        append_tail(b, b_return, a, a_return);
        return try_move(new_legs);
    }
};

int main(int argument_count, char **arguments) {
    sdtn_net *net = sdtn_new(SDTN_BFDC);
    if (!net) checked(SDTN_NO_MEMORY);
    Routes routes(net);
    if (argument_count > 1) checked(sdtn_record(net, arguments[1]));

    const int first_distance = routes.distance();
    for (bool has_improved = true; has_improved;) {
        has_improved = false;
        sdtn_mark(net, "relocate");
        for (int visit = 0; visit < VISITS; ++visit)
            for (int a = 0; a < 3 * VISITS; ++a) has_improved |= routes.has_next(a) && routes.relocate(visit, a);
        sdtn_mark(net, "2-opt*");
        for (int a = 0; a < 3 * VISITS; ++a)
            for (int b = 0; b < a; ++b)
                has_improved |= routes.has_next(a) && routes.has_next(b) && routes.swap_tails(a, b);
    }

    sdtn_mark(net, nullptr);
    const bool is_feasible = checked(sdtn_solve(net)) == SDTN_FEASIBLE;
    std::printf("distance %d -> %d, feasible: %s\n", first_distance, routes.distance(), is_feasible ? "yes" : "no");
    checked(sdtn_stop_recording(net));
    sdtn_free(net);
}
