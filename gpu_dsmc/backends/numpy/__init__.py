"""The `numpy` back end: the algorithm in plain array code.

Its modules mirror the headers in kernels/, and draw the same random numbers.
"""
