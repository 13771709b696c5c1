"""Tables, timing, memory, stored results and options for the commands. Imports no other folder."""
