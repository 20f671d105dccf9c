"""`ecgmon watch --notify`: pushes to a phone, through Apprise."""
