"""The `mm` solver, in NumPy.

J. Song, P. Babu and D. P. Palomar, "Sequence Set Design With Good Correlation Properties via
Majorization-Minimization", IEEE Transactions on Signal Processing 64(11), 2016.
"""
