"""`method: consensus`: the paper's topics and form of law, at robot rates. It is ours, unproven."""
