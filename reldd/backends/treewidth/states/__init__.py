"""The safe join: tables that list the states which can occur, pruned by probability if need be.

It follows Wolle's framework (sections 3 to 6) and Goharshady and Mohammadi's algorithm (section 3), and departs from
them in three ways: vertices are eliminated one by one, not along a nice tree decomposition; only states that occur are
listed; and a node is counted as it is forgotten, on a guess if its fate is still open.
"""
