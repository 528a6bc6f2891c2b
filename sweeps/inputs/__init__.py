"""Reading what users write: flags, sweep files and tables."""
