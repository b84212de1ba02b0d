"""How far a spectrum can be trusted.

In come an estimator and its data. Out go bounds that need no prior, the scatter under
resampling, and the response to a sharp line.
"""
