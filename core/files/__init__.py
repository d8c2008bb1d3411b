"""Reading text, tables and XML as people save them, and finding the files that they refer to."""
