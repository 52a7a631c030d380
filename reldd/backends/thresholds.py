"""Every threshold by which a route is priced or chosen. None can change an answer, only how soon it comes.

They are round figures for the machine in docs/performance.md, and all times are seconds. After a change, run
`benchmarks/forecasts.py`. It shows how far the forecasts are out, and what the choices cost beside the best route.
"""

# What frontier search costs. To check one question, compare its `stats["routes"]` with its `stats["seconds"]`.
SECONDS_PER_LEVEL = 2.5e-5  # however few states the level has
SECONDS_PER_VARIABLE = 6e-5  # the same for a diagram
SECONDS_PER_DIAGRAM_STATE = 6e-7
SECONDS_PER_PLANAR_STATE = 1.5e-9
BYTES_PER_STATE = 100
BYTES_PER_STEP = {"compared": 50, "exact": 130, "bounded": 500}  # of a quantity, by what is made of its values

# What it costs to price a route.
SECONDS_TO_PLAN_PRUNING = 0.2  # a decomposition and the trial runs,
SECONDS_TO_PLAN_A_PART = 2e-5  # and so much more for each part
LONGEST_PROBE = 2.0  # of those trial runs
LONGEST_ORDERING = 20.0
PLANNING_SHARE = 1 / 8  # of the quickest route so far, which a search for a better order may take

# A search that is this quick is taken without pricing any other route.
CHEAP_DIAGRAM = 0.01
CHEAP_DIAGRAM_ALONE = 0.05  # where only frontier search applies, and the choice is between its two backends
CHEAP_TABLE = 0.5  # the kernels that give a table over a tree decomposition take about as long to load

# When a route is worth pricing.
MANY_LINKS = 1000  # from here on a decomposition comes first, since it may make all ordering needless
WORTH_A_BETTER_ORDER = 0.03
WORTH_THE_SAFE_JOIN = 1.0  # even where the fast join or pruning applies
WORTH_TESTING_PLANARITY = 1e4  # states for each link
RARE = 0.05  # where failures are likelier than this, pruning seldom beats an exact route,
WORTH_PRUNING_ANYWAY = 20.0  # so it is priced only if those take this long
TOO_WIDE_FOR_TRIALS = 1e5  # for a journey's search: its states are then so long that even a first trial is slow
TOO_WIDE_UNPRUNED = 17  # from this treewidth on, only pruning helps where links run both ways

# When flooding is priced. Crowding is the number of open contacts out of a node, on average, at the busiest time.
WORTH_FLOODING = 0.3  # for the search, from which flooding is priced beside it
CROWDED = 5.0  # from here on flooding is priced first,
QUICK_FLOOD = 20.0  # and taken without pricing the search if it takes no longer than this,
OVERCROWDED = 20.0  # or from this crowding on however long it takes
SMALL_FLOOD = 1.0  # up to which it is taken where links have no times; or if they have, and it prunes nothing,
BUSY = 3.0  # already from this crowding on
NEVER_TRIED = 1e9  # for an exact search of a crowded plan, where flooding applies
DENSE = 2.5  # links out of each node, from which flooding is priced where links have directions and no times

# Flows (`benchmarks/flows.py`).
SECONDS_PER_WORD_OF_CUTS = 3e-8  # of a state of the frontier
QUICK_BOXES = 1.0  # up to which the frontier is tried before boxes, and then boxes are taken without pricing it
LONGEST_FRONTIER_TRIAL = 4.0  # of its second try, where boxes are slow
TOO_WIDE_FOR_FLOWS = 9  # beyond this the frontier is not tried first

# When a search has to be priced again, as it turns out larger than was forecast.
FAR_OUT = 3.0  # times its forecast
WORTH_PRICING_AGAIN = 0.5

# When a question is refused without trying.
MARGIN = 8  # how many times a rough forecast must pass a limit to be believed
ALWAYS_TRIED = 2.0  # to fail costs less than to refuse wrongly
HOPELESS = 2e4  # unless a timeout says otherwise

# Questions that are built from others.
SHORTEST_TURN = 0.25  # of each, where they share a timeout: in less, planning would leave no time for an answer
FEW_NODES = 6  # up to which a question for each pair, which can be simplified, beats a table for each source
ALL_CUTS = 20.0  # up to which a diagram gives all cuts, where the small ones would do
MOST_SETS_TRIED = 2**22  # where cuts are found by trying each set of parts
DIAGRAM_FOR_A_POINT = 1.0  # what a diagram may take for each point of a curve that it answers
DIAGRAM_FOR_A_LIFETIME = 1.0
SECONDS_PER_POINT = 4.0  # by its forecast, where only the points of a curve that are in reach are wanted
LONGEST_POINT = 90.0  # on the clock, in case that forecast is far out
LONGEST_GAIN = 5.0  # for more digits of the gain from one new link

# For the overlaps of a network with its open points closed, where bounds that need no engine would do (`devices`).
WORTH_CLOSING_TIES = 2.5

# Plans (`benchmarks/plans.py`). These can change which plan is found within the gap, but never a bound's truth.
SECONDS_PER_PLAN, SECONDS_PER_PLAN_AND_PART = 0.01, 1e-4  # as a question of its own
SECONDS_PER_PLAN_AND_NODE = 1e-9  # of a diagram
DIAGRAM_FOR_PLANS = 0.5
QUICK_LISTING, LONG_LISTING = 1.0, 30.0  # for trying every plan: before anything else, and where nothing else is left
PATIENCE = 30.0  # with no timeout, for the gap to shrink by a tenth
CUTS_FOR_PLANS = 12.0  # for each list of the likeliest cuts
