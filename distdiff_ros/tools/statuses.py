"""The statuses, and the small numbers that stand for them in arrays."""

# From the best to the worst. `starting`, `missing` and `gone` are a watcher's words, not a node's.
STATUSES = ('tracking', 'converging', 'waiting', 'starting', 'lost', 'missing', 'gone')
CODES = {status: code for code, status in enumerate(STATUSES)}
TRACKING, CONVERGING, WAITING, _, LOST, _, GONE = CODES.values()
OF_A_NODE = (TRACKING, CONVERGING, WAITING, LOST)
OF_A_BAG = (*OF_A_NODE, GONE)
