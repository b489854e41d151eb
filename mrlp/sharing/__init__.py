"""Making one results folder of several, and an archive of one."""
