"""What all positive spectra that fit the data have in common, with no prior.

In comes a mean under the errors that a fit settled on. Out go the extremes of integrals, the widths
at which those are tight, and the least number of peaks.
"""
