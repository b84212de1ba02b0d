"""How far a spectrum can be trusted.

In come an estimator and its data. Out go the scatter under resampling, and the resolution.
"""
