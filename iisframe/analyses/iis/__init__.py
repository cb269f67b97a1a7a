"""One IIS: a Task enters `pipeline.isolate`, and `result.as_result` names what it finds."""
