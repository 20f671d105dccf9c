"""The classifier of seven rhythms by Higuchi dimension: a research method that never decides an alarm."""
