"""Evidence that arithmetic can check: a RawIIS enters, and leaves with a tree or witnesses."""
