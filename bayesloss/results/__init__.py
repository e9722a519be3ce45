"""Plain records of a ranking and a study, with their tables and their doubts."""
