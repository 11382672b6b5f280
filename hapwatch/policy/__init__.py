"""Judging: a project and rules go in, findings with their edits come out. Nothing is written."""
