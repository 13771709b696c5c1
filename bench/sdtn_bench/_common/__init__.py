"""Tables, timing, memory and options for the commands. Imports no other folder."""
