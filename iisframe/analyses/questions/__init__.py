"""Questions about a model that may well be feasible: a Task enters, and a Question leaves."""
