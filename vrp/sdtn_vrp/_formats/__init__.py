"""One module for each file format. A reader returns the arguments of Problem."""
