"""How any setting is read, and how a fault in one is traced to its file and line."""
