"""--multirun: many jobs from one command."""
