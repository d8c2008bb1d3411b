"""`path: file`: poses as loggers, trackers and spreadsheets write them."""
