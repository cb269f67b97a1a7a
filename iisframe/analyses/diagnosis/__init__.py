"""The whole story of a model: a Task enters `case.diagnose`, and a Diagnosis leaves."""
