"""All that knows about dates: parsing, order, calendars and periods."""
