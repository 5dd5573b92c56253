"""What the readers share: text, tables, numbers, times and sets of files."""
