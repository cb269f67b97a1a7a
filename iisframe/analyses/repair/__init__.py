"""The smallest change of limits: a Task enters `search.Repairing`, and a Repair leaves."""
