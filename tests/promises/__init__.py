"""Programs, files and links of a release keep working in every later one."""
