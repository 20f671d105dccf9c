"""The whole-recording report: a Holter summary, then a section for each of five papers."""
