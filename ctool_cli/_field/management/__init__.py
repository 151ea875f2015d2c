"""The table `management`, which `study` and `batch` both read: from its rows to the calendars of each field."""
