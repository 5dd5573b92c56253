"""One module a command. Each has `run(settings, job)`, whose first annotation is the type of its keys."""
