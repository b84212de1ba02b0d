"""Helpers that know no physics: argument checks, size limits, warnings and threads.

In come the user's values and the doubts of other packages. Out go checked values, errors that name
their cause, and warnings that point at the user's line.
"""
