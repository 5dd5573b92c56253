"""The files that a command writes, and the lines that it prints."""
