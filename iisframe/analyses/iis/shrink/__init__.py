"""The methods that take a located conflict to an IIS, and on to one with fewer rows."""
