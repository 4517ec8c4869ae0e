"""Reading libraries, the settings, and each stage of a run as a plain function."""
