"""A book of positions in the store.

Its parts are ledgers with no forecasts. Its own ledger has what the positions lost each day, and each of its forecasts
is stored with the positions that it was made for, and is judged on them.
"""
