"""The mathematics, as pure functions on arrays.

`descending` is a sample sorted from the largest value down, so ``descending[k]`` is the threshold
X(k+1). `p` is a tail probability, 1 - level, and `ratio` is (k/n)/p. Inputs are finite and already checked.
"""
