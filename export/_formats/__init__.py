"""Seed files, one writer for each program."""
