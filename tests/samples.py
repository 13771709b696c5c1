"""A small file in each routing format."""

import dataclasses

import numpy as np

from problems import KITCHENS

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
}


def content(problem):
    parts = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem) if field.name != "name"}
    return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in parts.items()}
