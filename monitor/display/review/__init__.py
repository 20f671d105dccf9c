"""Still strips and lists of past alarms, which the bedside and the central station share."""
