"""One reader for each kind of file, and what the readers share."""
