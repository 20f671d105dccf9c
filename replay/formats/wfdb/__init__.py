"""WFDB records, read without the wfdb package, which is slow to import and to call for each block."""
