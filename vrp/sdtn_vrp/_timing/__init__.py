"""Works out the times of given routes. Imports the model and the ticks.

`timetable` states the routes as a temporal network, `pauses` adds their breaks and rests, `queues` their order on
resources, and `schedule` picks the times that a solution states. `conflicts` says in words why such a network is
infeasible. `initial` and `choices` read a given solution, and `underway/` prepares a plan that is already being driven
for planning anew.
"""
