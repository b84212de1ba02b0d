"""The scikit-learn interface.

In come the user's parameters and arrays. Out go fitted estimators for one spectrum, a batch or a
matrix, their scores, and the path along α.
"""
