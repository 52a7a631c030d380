"""Dynamic programming over a tree decomposition.

The safe join (`states`) follows Wolle, "A Framework for Network Reliability Problems on Graphs of Bounded Treewidth",
sections 3 and 4. A row of a table is one of his equivalence classes of scenarios, and `counters` holds what the
questions of sections 5.1 and 6 need to know of them. His nodes fail and his links do not; here both do, and links may
be one-way or dependent.

Whether a source reaches some target is the question of Goharshady and Mohammadi, "An Efficient Algorithm for Computing
Network Reliability in Small Treewidth", section 3. Their Algorithm 2 shrinks one leaf bag at a time into correlated
edges, with a distribution over sets of those. Here one node is summed out at a time, and a table is over partitions of
a bag, of which there are far fewer.

The fast join (`potts`) is in neither paper. `two_tree` is Wald and Colbourn's algorithm.
"""
