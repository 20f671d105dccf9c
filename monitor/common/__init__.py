"""What every layer of the application shares: events, errors and the queue to a consumer."""
