"""A small file in each routing format."""

import dataclasses
import json
from collections.abc import Mapping

import numpy as np

from problems import KITCHENS
from sdtn_vrp import Problem, Profile, Traffic

SOLOMON = """Trés

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME
    0      0      0      0      0      99      0
    1      3      4      6      10     20      2
    2      1      1      5      0      50      2
"""
VRPLIB = """NAME : Trés
TYPE : VRPTW
DIMENSION : 3
VEHICLES : 2
CAPACITY : 10
SERVICE_TIME : 2
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 1 1
DEMAND_SECTION
1 0
3 5
2 6
TIME_WINDOW_SECTION
1 0 99
2 10 20
3 0 50
DEPOT_SECTION
1
-1
EOF
"""
BELHAIZA = """4 1 2 1
0 10
0 0 0 0 0 0 0 0 99
1 3 4 2 6 1 1 1 10 20
2 1 1 2 5 1 1 1 0 50
"""
MATRIX = """NAME : matrix
DIMENSION : 3
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : FULL_MATRIX
EDGE_WEIGHT_SECTION
0 1 2
1 0 3
2 3 0
DEPOT_SECTION
1
"""
HOMECARE = """{"services": [{"id": "wash", "default_duration": 7}, {"id": "lift", "default_duration": 9}],
 "caregivers": [{"id": "c1", "abilities": ["wash", "lift"]}, {"id": "c2", "abilities": ["lift"]}],
 "central_offices": [{"id": "d"}], "distances": [[0, 3, 6], [3, 0, 3], [6, 3, 0]],
 "patients": [
  {"id": "p1", "time_window": [0, 5], "required_caregivers": [{"service": "wash"}, {"service": "lift", "duration": 2}],
   "synchronization": {"type": "sequential", "distance": [8, 9]}},
  {"id": "p2", "time_window": [30, 60], "required_caregivers": [{"service": "lift"}, {"service": "lift"}],
   "synchronization": {"type": "simultaneous"}}]}
"""
DARP = """2 4 90 3 30
0 0 0 0 0 0 200
1 3 4 2 1 10 20
2 1 1 2 2 0 200
3 6 8 2 -1 0 200
4 5 5 2 -2 40 60
"""
LILIM = """2  3  1
0  0  0  0  0  200  0  0  0
1  3  4  1  10  20  2  0  3
2  1  1  2  0  200  2  0  4
3  6  8  -1  0  200  2  1  0
4  5  5  -2  40  60  2  2  0
"""
SARTORI = """NAME: town
TYPE: PDPTW
SIZE: 3
ROUTE-TIME: 200
CAPACITY: 3
NODES
0 41.39 2.12 0 0 200 0 0 0
1 41.40 2.11 2 10 20 5 0 2
2 41.41 2.13 -2 0 90 5 1 0
EDGES
0 4 6
5 0 3
7 2 0
EOF
"""
_LKH = """NAME : tasks
TYPE : {}
DIMENSION : {}
VEHICLES : 2
CAPACITY : 3
DISTANCE : 0
EDGE_WEIGHT_TYPE : EXACT_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 1 1
{}PICKUP_AND_DELIVERY_SECTION
1 0 0 200 0 0 0
{}DEPOT_SECTION
1
-1
EOF
"""
VRPSPD = _LKH.format("VRPSPD", 3, "", "2 0 0 200 2 3 1\n3 0 0 200 2 0 2\n")
PDPTW = _LKH.format(
    "PDPTW", 5, "4 6 8\n5 5 5\n", "2 1 10 20 2 0 4\n3 2 0 200 2 0 5\n4 -1 0 200 2 2 0\n5 -2 40 60 2 3 0\n"
)
OWN_2 = """{"format": "sdtn-vrp/2", "fewest_vehicles": true, "locations": [[0, 0], [3, 4], [6, 8]],
 "vehicles": [{"id": "van", "start": 0, "end": 0, "capacity": [800, 3]}],
 "visits": [{"id": "parcel", "location": 1, "demand": [20, 0], "pickup": [5, 0]},
  {"id": "home", "location": 1}, {"id": "clinic", "location": 2}],
 "shipments": [{"pickup": "home", "delivery": "clinic", "load": [0, 1], "max_ride": 45}]}
"""
ROADS = [[0, 600, 900, 1200], [600, 0, 300, 600], [900, 300, 0, 300], [1200, 600, 300, 0]]
VROOM = {
    "vehicles": [
        {
            "id": 4,
            "description": "the red van",
            "start_index": 0,
            "capacity": [5, 2],
            "skills": [1, 2],
            "time_window": [1000, 9000],
            "costs": {"fixed": 100, "per_hour": 7200, "per_km": 50, "per_task_hour": 1800},
            "breaks": [{"id": 1, "service": 200, "time_windows": [[1300, 1300]], "max_load": []}],
            "max_tasks": 3,
            "max_travel_time": 5000,
            "max_distance": 90000,
            "steps": [{"type": "start"}, {"type": "job", "id": 7}, {"type": "break", "id": 1}, {"type": "end"}],
        }
    ],
    "jobs": [
        {"id": 7, "location_index": 1, "service": 60, "setup": 0, "delivery": [3, 0], "pickup": [1, 0], "skills": [1]},
        {"id": 8, "location_index": 1, "skills": [3], "description": "needs a crane"},
    ],
    "shipments": [
        {
            "amount": [2, 1],
            "priority": 5,
            "pickup": {"id": 7, "location_index": 2, "time_windows": [[0, 100], [2500, 2600]]},
            "delivery": {"id": 7, "location_index": 3, "service": 40},
        }
    ],
    "matrices": {"car": {"durations": ROADS, "distances": [[10 * cell for cell in row] for row in ROADS]}},
}
MIXED = """NAME: mixed
TYPE: HFVRP
DIMENSION: 4
VEHICLES: 3
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 0 10
4 0 50
DEMAND_SECTION
1 0
2 4
3 8
4 1
PRIZE_SECTION
1 0
2 0
3 0
4 9
CAPACITY_SECTION
1 5
2 9
3 5
VEHICLES_FIXED_COST_SECTION
1 10
2 70
3 10
VEHICLES_UNIT_DISTANCE_COST_SECTION
1 1
2 2
3 1
VEHICLES_ALLOWED_CLIENTS_SECTION
1 2 4
2 3 4
3 2 4
EOF
"""
LYU_YU = """nr\tnv\tnt\tcapacity
1\t2\t1\t99

node\tx\ty\ta\tb\tload
p0\t0\t0\t0\t50\t7
d0\t20\t0\t0\t50\t-7
o0\t0\t0\t0\t99\t0
o1\t10\t0\t0\t99\t0
e0\t10\t0\t0\t99\t0
e1\t20\t0\t0\t99\t0
t0\t10\t0\t0\t99\t0
"""
MULTI_TRIP = """NAME: t
TYPE: MTVRPTWR
EDGE_WEIGHT_TYPE: EUC_2D
DIMENSION: 3
VEHICLES: 1
CAPACITY: 10
VEHICLES_MAX_RELOADS: 2
NODE_COORD_SECTION\n1 0 0\n2 10 0\n3 20 0
DEMAND_SECTION\n1 0\n2 8\n3 8
TIME_WINDOW_SECTION\n1 0 500\n2 0 20\n3 0 400
RELEASE_TIME_SECTION\n1 0\n2 0\n3 90
VEHICLES_RELOAD_DEPOT_SECTION\n1 1
DEPOT_SECTION\n1
EOF
"""
BACKHAULS = """NAME: b
TYPE: VRPB
DIMENSION: 4
CAPACITY: 10
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION\n1 0 0\n2 10 0\n3 20 0\n4 20 10
DEMAND_SECTION\n1 0\n2 3\n3 0\n4 3
BACKHAUL_SECTION\n1 0\n2 0\n3 3\n4 0
DEPOT_SECTION\n1
EOF
"""
ALTERNATIVES = """NAME: g
TYPE: GVRP
DIMENSION: 4
CAPACITY: 10
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION\n1 0 0\n2 10 0\n3 20 0\n4 20 10
DEMAND_SECTION\n1 0\n2 3\n3 3\n4 3
MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 2\n2 3 4
DEPOT_SECTION\n1
EOF
"""
TOUR = """NAME: t
TYPE: TSP
DIMENSION: 3
EDGE_WEIGHT_TYPE: GEO
NODE_COORD_SECTION\n1 50.53 4.42\n2 51.03 3.44\n3 50.38 5.34
EOF
"""
DABIA = """{"demands": [0, 1, 1, 0], "service_times": [0, 5, 5, 0], "capacity": 9, "vehicle_count": 1,
 "time_windows": [[0, 400], [0, 400], [0, 400], [0, 400]],
 "distances": [[0, 10, 20, 0], [10, 0, 10, 10], [20, 10, 0, 20], [0, 10, 20, 0]],
 "clusters": [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],
 "cluster_speeds": [[0.5, 1]], "speed_zones": [[0, 20], [20, 400]]}
"""
OWN_3 = """{"format": "sdtn-vrp/3", "time_unit": "minutes", "locations": [[0, 0], [20, 0], [0, 150]],
 "vehicles": [{"id": "van", "start": 0, "end": 0, "shift": ["07:00", "22:00"], "overtime": [[480, 0.5], [540, 1]],
  "rest": {"after_driving": 270, "duration": 45}, "type": "crane", "capacity": 10, "duration_cost": 1,
  "reloads": ["yard"], "max_trips": 3, "breaks": [{"id": "lunch", "duration": 30, "max_load": 0}]}],
 "visits": [{"id": "home", "location": 1, "due": "14:00", "lateness_cost": 3, "wanted_from": 720, "earliness_cost": 1},
  {"id": "locker", "location": 0, "demand": 8, "release": 600, "setup": 5},
  {"id": "site", "location": 2, "demand": 8, "service_by_type": {"crane": 10}, "setup_by_type": {"crane": 15}}],
 "reloads": [{"id": "yard", "location": 0, "service": 15, "windows": [[360, 960]]}],
 "alternatives": [["home", "locker"]], "setup_in_windows": true}
"""
TRAFFIC = """{"format": "sdtn-vrp/3", "time_unit": "minutes", "durations": [[0, 30, 20], [30, 0, 10], [20, 10, 0]],
 "traffic": {"from": [0, "07:00", 540], "speeds": [[1, 0.5, 1], [1, 0.8, 2]],
  "roads": [[0, 1, 0], [1, 0, 0], [0, 0, 0]]},
 "profiles": {"bike": {"durations": [[0, 9, 9], [9, 0, 9], [9, 9, 0]],
   "traffic": {"legs": [[0, 2, [400, 450, 450, 600], [409, 470, 490, 609]]]}},
  "bus": {"traffic": {"at": [420, 480],
   "durations": [[[0, 5, 7], [5, 0, null], [7, 3, 0]], [[0, 90, 2], [1, 0, null], [9, 3, 0]]]}}},
 "vehicles": [{"id": "van", "start": 0, "end": 0, "shift": [400, 720], "duration_cost": 1, "skills": ["a"]},
  {"id": "rider", "start": 0, "end": 0, "profile": "bike", "travel_cost": 1, "max_travel": 90, "skills": ["b"]},
  {"id": "driver", "start": 0, "end": 0, "profile": "bus", "skills": ["c"], "breaks": [{"id": "tea", "duration": 5}]}],
 "visits": [{"id": "shop", "location": 1, "service": 10, "windows": [[420, 560]], "skill": "a"},
  {"id": "home", "location": 2, "due": 460, "skill": "b"}, {"id": "school", "location": 1, "skill": "c"}],
 "links": [{"first": "shop", "second": "home", "min_gap": 0, "max_gap": 15}]}
"""
SAMPLES = {
    "solomon": SOLOMON,
    "vrplib": VRPLIB,
    "belhaiza": BELHAIZA,
    "matrix": MATRIX,
    "care": HOMECARE,
    "own": KITCHENS.read_text(),
    "own2": OWN_2,
    "darp": DARP,
    "lilim": LILIM,
    "sartori": SARTORI,
    "spd": VRPSPD,
    "pdptw": PDPTW,
    "vroom": json.dumps(VROOM, indent=1),
    "mixed": MIXED,
    "transfers": LYU_YU,
    "trips": MULTI_TRIP,
    "backhauls": BACKHAULS,
    "alternatives": ALTERNATIVES,
    "tour": TOUR,
    "dabia": DABIA,
    "own3": OWN_3,
    "traffic": TRAFFIC,
}


def content(value):
    """Of a problem, as plain values that compare."""
    if isinstance(value, Problem | Profile | Traffic):
        return {f.name: content(getattr(value, f.name)) for f in dataclasses.fields(value) if f.name != "name"}
    if isinstance(value, Mapping):
        return {key: content(own) for key, own in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value
