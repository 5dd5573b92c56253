"""The command line, the demo, benchmarks and reports."""
