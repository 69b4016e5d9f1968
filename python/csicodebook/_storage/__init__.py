"""Files: one reader for each format behind :mod:`.reading`, and the package's own results."""
