"""Given routes in time: their network, breaks and schedule, and a day under way. Imports the model and the ticks."""
