"""The sending side: what one bed tells the broker."""
