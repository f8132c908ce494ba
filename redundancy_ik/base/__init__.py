"""What every other package builds on: errors, arrays, files, the parameter table, the Problem."""
