"""One reader, and where needed a writer, for each file format."""
