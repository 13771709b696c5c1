"""Solutions for people: reasons, the report and the plot. May import the model, ticks and timetables."""
